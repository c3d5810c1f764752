"""The routes that are a method of `Store` or `Service`, and those that send content."""

from collections.abc import Callable
from typing import Any

from starlette.responses import Response

from gitrepo_store import InputError, Settings, Store, VersionRecord, View
from gitrepo_store.remote.protocol import PAGE, About
from gitrepo_store.remote.service import Service
from gitrepo_store.remote.wire import call_with, is_paged

from ..downloads import Content, send
from ..endpoint import Answer
from ..request_context import RequestContext
from .answers import json_body, query_arguments, query_pairs, result_response

_TOLD = (
    "format",
    "store_id",
    "namespace",
    "handle_prefix",
    "handle_scheme",
    "doi_prefix",
    "name",
    "base_url",
    "limits",
)


def about(context: RequestContext) -> Response:
    """Describe the server, and the caller as it knows them."""
    settings, identity = context.site.settings, context.view.identity
    told = About(
        settings=Settings(**{name: getattr(settings, name) for name in _TOLD}),
        writable=context.site.writable,
        person=identity.subject if context.token else None,
        name=identity.name,
        groups=identity.groups,
    )
    return result_response(context, told)


def store_call(name: str) -> Answer:
    function = getattr(Store, name)

    def answer(context: RequestContext) -> Response:
        data = _arguments(context, function)
        target = context.service.released() if hasattr(View, name) and data.pop("released", False) else context.view
        if is_paged(function) and (limit := data.setdefault("limit", PAGE)) and isinstance(limit, int) and limit > PAGE:
            raise InputError(f"A page has at most {PAGE:,} entries. Ask for the next one with `offset`.")
        result = call_with(function, target, data)
        etag = {"ETag": f'"{result.commit}"'} if isinstance(result, VersionRecord) else {}
        return result_response(context, result, headers=etag)

    return answer


def service_call(function: Callable[..., Any]) -> Answer:
    def answer(context: RequestContext) -> Response:
        result = call_with(function, context.service, _arguments(context, function))
        if isinstance(result, bytes):
            return Response(result, media_type="application/octet-stream")
        return result_response(context, result, short=function in (Service.manifest, Service.outline))

    return answer


def content(context: RequestContext) -> Response:
    """Download a file or an XML record. The ETag is its SHA-256, and Range is honoured."""
    query = dict(query_pairs(context))
    name, file, read = context.service.content(
        context.request.path_params["ref"], query.get("path"), query.get("record")
    )
    return send(context.request, Content(name, file.media_type, file.size or 0, file.sha256 or "", read))


def _arguments(context: RequestContext, function: Callable[..., Any]) -> dict[str, Any]:
    data = json_body(context) if context.request.method == "POST" else query_arguments(context, function)
    return data | context.request.path_params
