"""The routes, and what holds for every answer: who is calling, how errors look, and what may be cached."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import NamedTuple
from urllib.parse import unquote

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.convertors import PathConvertor, register_url_convertor
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from gitrepo_store import GitrepoError, Store
from gitrepo_store.errors import translate_os_errors

from .errors import error_response
from .oai.protocol import oai
from .rendering import PAGE_POLICY
from .request_context import RequestContext, Site
from .views import files, history, identifiers, landing, memento, packages, signin, signposting, static
from .views import search as finding

_MOST_FORM_BYTES = 2**14


class Endpoint(NamedTuple):
    """`shortcut` may answer an anonymous caller without a thread, so it must never wait."""

    path: str
    answer: Callable[[RequestContext], Response]
    methods: tuple[str, ...] = ("GET",)
    shortcut: Callable[[RequestContext], Response | None] | None = None


# The first that matches answers. Others link to these, so none may ever change or go.
ROUTES = (
    Endpoint("/", finding.home),
    Endpoint("/browse", finding.browse),
    Endpoint("/search", finding.search),
    Endpoint("/signin", signin.sign_in, ("GET", "POST")),
    Endpoint("/signout", signin.sign_out, ("POST",)),
    Endpoint("/oai", oai, ("GET", "POST")),
    Endpoint("/robots.txt", static.robots),
    Endpoint("/static/{name}", static.asset),
    Endpoint("/api/handles/{identifier:rest}", identifiers.handle_record, shortcut=identifiers.known_handle_record),
    Endpoint("/handle/{identifier:rest}", identifiers.lead, shortcut=identifiers.known_lead),
    Endpoint("/{ref:id}", landing.landing),
    Endpoint("/{ref:id}/versions", history.versions),
    Endpoint("/{ref:id}/compare", history.compare),
    Endpoint("/{ref:id}/statistics", history.statistics),
    Endpoint("/{ref:id}/timemap", memento.timemap),
    Endpoint("/{ref:id}/linkset", signposting.linkset),
    Endpoint("/{ref:id}/files/{path:rest}", files.download),
    Endpoint("/{ref:id}/previews/{path:rest}", files.preview),
    Endpoint("/{ref:id}/metadata/{name:rest}", files.record),
    Endpoint("/{ref:id}/packages/{format}", packages.package),
    Endpoint("/{identifier:rest}", identifiers.lead, shortcut=identifiers.known_lead),
)


class _Rest(PathConvertor):
    regex = "(?s:.*)"  # a file's name may hold a line break


class _Id(PathConvertor):
    regex = "[^/:]+:[^/]+"


register_url_convertor("rest", _Rest())
register_url_convertor("id", _Id())


def build_app(store: Store, base_url: str) -> ASGIApp:
    site = Site(store, base_url)

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        with site.statistics.saving(), site.handles.learning():
            yield

    async def refused(request: Request, error: Exception) -> Response:
        assert isinstance(error, HTTPException)
        context = RequestContext(site, request)
        return _finished(context, error_response(context, error))

    routes = [Route(each.path, _handler(site, each), methods=each.methods) for each in ROUTES]
    app = Starlette(routes=routes, lifespan=lifespan, exception_handlers={HTTPException: refused})

    async def with_exact_path(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            # The server's own decoding loses bytes that are not UTF-8. A proxy may or may not strip the prefix.
            raw = scope.get("raw_path")
            path = unquote(raw.decode("utf-8", "surrogateescape"), errors="surrogateescape") if raw else scope["path"]
            if (path + "/").startswith(site.prefix + "/"):
                path = path.removeprefix(site.prefix) or "/"
            scope = {**scope, "path": path, "root_path": ""}
        await app(scope, receive, send)

    return with_exact_path


def _handler(site: Site, endpoint: Endpoint) -> Callable[[Request], Awaitable[Response]]:
    def answer(context: RequestContext) -> Response:
        try:
            with translate_os_errors():
                context.authenticate()
                return endpoint.answer(context)
        except (GitrepoError, HTTPException) as error:
            return error_response(context, error)

    async def handle(request: Request) -> Response:
        context = RequestContext(site, request)
        if request.method == "POST":
            context.body = await _form_body(request)
        response = endpoint.shortcut(context) if endpoint.shortcut and not context.has_credentials else None
        return _finished(context, response or await run_in_threadpool(answer, context))

    return handle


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


def _finished(context: RequestContext, response: Response) -> Response:
    # Even a public answer is checked again before each use, since a restriction holds at once.
    shared = not context.has_credentials and response.status_code < 400 and context.request.method != "POST"
    headers = response.headers
    headers["Cache-Control"] = "no-cache" if shared else "private, no-store"
    headers["Vary"] = "Accept, Accept-Datetime, Authorization, Cookie"
    if "content-type" in headers:
        headers["X-Content-Type-Options"] = "nosniff"
        headers["Referrer-Policy"] = "same-origin"
        headers.setdefault("Content-Security-Policy", PAGE_POLICY)
    return response
