"""Making sure that a request which a cookie signs in came from a page of this site."""

import hmac

from starlette.exceptions import HTTPException

from gitrepo_store import AccessError

from .request_context import RequestContext


def check_origin(context: RequestContext) -> None:
    headers = context.request.headers
    if "sec-fetch-site" in headers:
        foreign = headers["sec-fetch-site"] not in ("same-origin", "none")
    else:
        foreign = headers.get("origin", context.origin) != context.origin
    if foreign:
        raise HTTPException(403, "This form was sent from another site.")


def check_csrf(context: RequestContext, given: str | None) -> None:
    """`given` is a form's field `csrf`. A script sends it as X-CSRF-Token. A bearer token needs none."""
    given = given or context.request.headers.get("x-csrf-token", "")
    if context.csrf and not hmac.compare_digest(given.encode(errors="replace"), context.csrf.encode()):
        told = "This did not come from a page of your present session. Go back, load the page again, and repeat it."
        raise AccessError(told, code="csrf")
