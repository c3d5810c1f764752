"""Signing a browser in. Its cookie holds the token, so revoking that ends the session too."""

from dataclasses import replace
from datetime import timedelta
from urllib.parse import parse_qsl, quote, unquote, urlencode

from starlette.exceptions import HTTPException
from starlette.responses import Response

from gitrepo_store.access.tokens import vouched_token

from ..csrf import check_origin
from ..request_context import RequestContext, redirect
from ..urls import web_url

_SESSION = timedelta(hours=12)
_TO_SIGN_IN = 900  # seconds


def sign_in(context: RequestContext) -> Response:
    if context.request.method != "POST":
        # A link names no page to go back to, so that no page has to repeat the address it was asked under.
        back = context.request.query_params.get("back") or context.request.headers.get("referer", "")
        return context.page("signin", back=_own(context, back), refused=False)
    check_origin(context)
    form = dict(context.form())
    secret, back = form.get("token", "").strip(), _own(context, form.get("back", ""))
    if context.site.tokens.find(secret) is None:
        response = context.page("signin", status=401, back=back, refused=True)
        response.headers["WWW-Authenticate"] = "Bearer"
        return response
    return _with_cookie(context, redirect(back, 303), secret)


def sign_out(context: RequestContext) -> Response:
    check_origin(context)
    if context.token and context.token.session:
        context.site.tokens.revoke(context.token.id)
    return _with_cookie(context, redirect(context.url(), 303), "")


def to_provider(context: RequestContext) -> Response:
    if context.site.provider is None:
        raise HTTPException(404)
    begun = context.site.provider.begin(context.url("signin/callback"))
    response = redirect(begun.pop("url"))
    begun["back"] = _own(context, context.request.query_params.get("back", ""))
    return _with_cookie(context, response, quote(urlencode(begun), safe=""), "-begun", _TO_SIGN_IN)


def from_provider(context: RequestContext) -> Response:
    """Only the browser that began this sign-in has the cookie with its state."""
    if context.site.provider is None:
        raise HTTPException(404)
    query = context.request.query_params
    begun = dict(parse_qsl(unquote(context.request.cookies.get(f"{context.site.cookie}-begun", ""))))
    if not {"state", "nonce", "code_verifier"} <= begun.keys() or begun["state"] != query.get("state"):
        raise HTTPException(400, "This sign-in was not begun in this browser, or took too long. Sign in again.")
    if "code" not in query:
        raise HTTPException(403, "The provider did not sign you in.")
    holder = context.site.provider.finish(context.url("signin/callback"), query["code"], begun)
    secret = vouched_token(context.site.tokens, replace(holder, session=True), _SESSION)[1]
    response = _with_cookie(context, redirect(_own(context, begun.get("back", "")), 303), secret)
    return _with_cookie(context, response, "", "-begun")


def _with_cookie(
    context: RequestContext, response: Response, secret: str, suffix: str = "", age: int | None = None
) -> Response:
    secure = context.origin.startswith("https:")
    path, age = context.site.prefix or "/", age if secret else 0
    response.set_cookie(context.site.cookie + suffix, secret, max_age=age, path=path, secure=secure, httponly=True)
    return response


def _own(context: RequestContext, url: str) -> str:
    """`url` if it is a page of this site to go back to, and otherwise the home page."""
    inside = url.startswith(context.url()) and not url.startswith(context.url("signin"))
    return (web_url(url) if inside else None) or context.url()
