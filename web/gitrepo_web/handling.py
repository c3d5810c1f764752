"""What holds for every answer: who is calling, whether they may send this, how errors look, and what may be cached."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from gitrepo_store import AccessError, GitrepoError
from gitrepo_store.access.tokens import Token
from gitrepo_store.errors import translate_os_errors
from gitrepo_store.util.warnings import diverted_warnings

from . import errors
from .api import answers
from .bodies import whole_body
from .csrf import check_csrf, check_origin
from .endpoint import Endpoint
from .rendering import PAGE_POLICY
from .request_context import RequestContext, Site, redirect
from .sword import documents

R = TypeVar("R")

_MOST_FORM_BYTES = 2**14
_MOST_FROM_THE_PUBLIC = 4 * 2**20
_SAFE = ("GET", "HEAD", "OPTIONS")
# These are the operator's business, and may name the server's files or other people's drafts.
_FOR_THE_LOG = (
    "clock-jumped", "index-behind", "ledger-behind", "ledger-rebuilt", "not-indexed", "request-failed",
    "settings-cut-short",
)  # fmt: skip
_ERRORS: dict[str, Callable[[RequestContext, GitrepoError | HTTPException], Response]] = {
    "site": errors.error_response,
    "deposit": partial(errors.error_response, of_form=True),
    "api": answers.error_response,
    "sword": documents.error_response,
}


class Handler:
    def __init__(self, site: Site, endpoint: Endpoint, senders: CapacityLimiter) -> None:
        self._site, self._endpoint, self._senders = site, endpoint, senders

    async def handle(self, request: Request) -> Response:
        endpoint = self._endpoint
        context = RequestContext(self._site, request, basic=endpoint.door == "sword")
        if endpoint.door != "site" and request.method not in _SAFE:
            return finished(context, await self._take(context))
        if request.method == "POST":
            context.body = await _form_body(request)
        response = endpoint.shortcut(context) if endpoint.shortcut and not context.has_credentials else None
        if response is None:
            response = await to_thread.run_sync(lambda: self._guarded(context, self._admit_and_answer))
        return finished(context, response)

    async def _take(self, context: RequestContext) -> Response:
        """Nothing of the body is read before its sender is admitted."""
        if refusal := await to_thread.run_sync(self._guarded, context, self._admit):
            return refusal
        limits = self._site.settings.limits
        if context.token is None:
            limits = replace(limits, request_size=min(limits.request_size, _MOST_FROM_THE_PUBLIC))
        try:
            with self._site.throttle.sending(context.caller):
                if not self._endpoint.streams:
                    context.body = await whole_body(context.request, limits)
                return await to_thread.run_sync(self._guarded, context, self._endpoint.answer, limiter=self._senders)
        except GitrepoError as error:
            return await to_thread.run_sync(_ERRORS[self._endpoint.door], context, error)

    def _admit_and_answer(self, context: RequestContext) -> Response:
        return self._admit(context) or self._endpoint.answer(context)

    def _admit(self, context: RequestContext) -> Response | None:
        endpoint, method = self._endpoint, context.request.method
        context.authenticate()
        if endpoint.door == "site":
            return None
        self._site.throttle.count(context.caller)
        if endpoint.writes and not self._site.writable:
            raise AccessError(
                "This server is read-only. Its operator has not started it with --write.", code="read-only"
            )
        if endpoint.writes and context.token is None:
            if endpoint.door == "deposit" and method in _SAFE:
                return redirect(context.url("signin", back=context.url(context.request.scope["path"][1:])), 303)
            raise AccessError("This is only for those who have signed in.", code="forbidden")
        if method not in _SAFE and (context.csrf or endpoint.door == "sword"):  # a browser repeats a Basic password too
            check_origin(context)
            if endpoint.door == "api":  # a form has it in a field
                check_csrf(context, None)
        if endpoint.writes and endpoint.door != "deposit" and not context.view.rights():
            raise _without_role(context.token)
        return None

    def _guarded(self, context: RequestContext, step: Callable[[RequestContext], R]) -> R | Response:
        with diverted_warnings(
            context.warnings, lambda code: self._endpoint.door != "site" and code not in _FOR_THE_LOG
        ):
            try:
                with translate_os_errors():
                    return step(context)
            except (GitrepoError, HTTPException) as error:
                return _ERRORS[self._endpoint.door](context, error)


def _without_role(token: Token | None) -> AccessError:
    told = "holds no role that allows changes. A curator can grant one."
    if token and not token.holds_roles:
        told = "has a token that was made for reading only, before there were roles. Ask for a new one."
    return AccessError(f"{token and token.name} {told}", code="forbidden")


async def _form_body(request: Request) -> bytes:
    body = b""
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > _MOST_FORM_BYTES:
                raise HTTPException(413, "This is more than any form here takes.")
    except ClientDisconnect:
        raise HTTPException(400, "The form was cut short.") from None
    return body


def finished(context: RequestContext, response: Response) -> Response:
    # Even a public answer is checked again before each use, since a restriction holds at once.
    shared = not context.has_credentials and response.status_code < 400 and context.request.method in _SAFE
    headers = response.headers
    headers["Cache-Control"] = "no-cache" if shared and "set-cookie" not in headers else "private, no-store"
    headers["Vary"] = "Accept, Accept-Datetime, Authorization, Cookie"
    if "content-type" in headers:
        headers["X-Content-Type-Options"] = "nosniff"
        headers["Referrer-Policy"] = "same-origin"
        headers.setdefault("Content-Security-Policy", PAGE_POLICY)
    return response
