"""Signing a browser in. Its cookie holds the token, so revoking that ends the session too."""

from starlette.exceptions import HTTPException
from starlette.responses import Response

from ..request_context import RequestContext, redirect
from ..urls import web_url


def sign_in(context: RequestContext) -> Response:
    if context.request.method != "POST":
        # Taken from here and not from a link, so that no page has to repeat the address it was asked under.
        return context.page("signin", back=_own(context, context.request.headers.get("referer", "")), refused=False)
    _check_origin(context)
    form = dict(context.form())
    secret, back = form.get("token", "").strip(), _own(context, form.get("back", ""))
    if context.site.tokens.find(secret) is None:
        response = context.page("signin", status=401, back=back, refused=True)
        response.headers["WWW-Authenticate"] = "Bearer"
        return response
    return _with_cookie(context, redirect(back, 303), secret)


def sign_out(context: RequestContext) -> Response:
    _check_origin(context)
    return _with_cookie(context, redirect(context.url(), 303), "")


def _with_cookie(context: RequestContext, response: Response, secret: str) -> Response:
    secure = context.origin.startswith("https:")
    path, age = context.site.prefix or "/", None if secret else 0
    response.set_cookie(context.site.cookie, secret, max_age=age, path=path, secure=secure, httponly=True)
    return response


def _own(context: RequestContext, url: str) -> str:
    """`url` if it is a page of this site to go back to, and otherwise the home page."""
    inside = url.startswith(context.url()) and not url.startswith(context.url("signin"))
    return (web_url(url) if inside else None) or context.url()


def _check_origin(context: RequestContext) -> None:
    headers = context.request.headers
    if "sec-fetch-site" in headers:
        foreign = headers["sec-fetch-site"] not in ("same-origin", "none")
    else:
        foreign = headers.get("origin", context.origin) != context.origin
    if foreign:
        raise HTTPException(403, "This form was sent from another site.")
