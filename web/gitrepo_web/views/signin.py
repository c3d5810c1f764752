"""Signing a browser in. Its cookie holds the token, so revoking that ends the session too."""

from starlette.exceptions import HTTPException
from starlette.responses import Response

from ..request_context import Visit, redirect
from ..urls import web_url


def sign_in(visit: Visit) -> Response:
    if visit.request.method != "POST":
        # Taken from here and not from a link, so that no page has to repeat the address it was asked under.
        return visit.page("signin", back=_own(visit, visit.request.headers.get("referer", "")), refused=False)
    _check_origin(visit)
    form = dict(visit.form())
    secret, back = form.get("token", "").strip(), _own(visit, form.get("back", ""))
    if visit.site.tokens.find(secret) is None:
        response = visit.page("signin", status=401, back=back, refused=True)
        response.headers["WWW-Authenticate"] = "Bearer"
        return response
    return _with_cookie(visit, redirect(back, 303), secret)


def sign_out(visit: Visit) -> Response:
    _check_origin(visit)
    return _with_cookie(visit, redirect(visit.url(), 303), "")


def _with_cookie(visit: Visit, response: Response, secret: str) -> Response:
    secure = visit.origin.startswith("https:")
    path, age = visit.site.prefix or "/", None if secret else 0
    response.set_cookie(visit.site.cookie, secret, max_age=age, path=path, secure=secure, httponly=True)
    return response


def _own(visit: Visit, url: str) -> str:
    """`url` if it is a page of this site to go back to, and otherwise the home page."""
    inside = url.startswith(visit.url()) and not url.startswith(visit.url("signin"))
    return (web_url(url) if inside else None) or visit.url()


def _check_origin(visit: Visit) -> None:
    headers = visit.request.headers
    if "sec-fetch-site" in headers:
        foreign = headers["sec-fetch-site"] not in ("same-origin", "none")
    else:
        foreign = headers.get("origin", visit.origin) != visit.origin
    if foreign:
        raise HTTPException(403, "This form was sent from another site.")
