"""Handles, DOIs and aliases: the way to the landing page, and the Handle proxy's REST API."""

import json
from urllib.parse import quote

from starlette.responses import Response

from gitrepo_store import AccessError, GitrepoError, GoneError, InputError, NotFoundError
from gitrepo_store.model.ids import parse_reference
from gitrepo_store.model.times import now
from gitrepo_store.util.warnings import warn

from ..handle_cache import Target, target_of
from ..request_context import RequestContext, redirect

_TTL = 86_400
# The proxy's response codes.
_FOUND, _ERROR, _NO_HANDLE, _MALFORMED, _NO_VALUES, _NOT_RESPONSIBLE = 1, 2, 100, 102, 200, 301


def lead(context: RequestContext) -> Response:
    identifier = context.request.path_params["identifier"]
    if context.token is None:
        return _led_to(context, context.site.handles.resolve(identifier))
    return _led_to(context, target_of(context.view.resolve(identifier), sees_drafts=context.sees_drafts))


def known_lead(context: RequestContext) -> Response | None:
    target = context.site.handles.recall(context.request.path_params["identifier"])
    return target and _led_to(context, target)


def handle_record(context: RequestContext) -> Response:
    """The same for every caller. What is gone or closed keeps its handle, which leads to the page that says so."""
    handle, settings = context.request.path_params["identifier"], context.site.settings
    prefix, _, suffix = handle.partition("/")
    if not (prefix and suffix):
        return _reply(400, _MALFORMED, handle, message="A handle is a prefix, a slash and a suffix.")
    try:
        if handle != handle.strip() or parse_reference(handle).moment:  # a REF may be spelt so, but no handle
            raise NotFoundError(handle)
        target = context.site.handles.resolve(f"doi:{handle}" if prefix.startswith("10.") else f"hdl:{handle}")
    except GoneError as error:
        target = Target(f"handle/{handle}", error.tombstone.timestamp)
    except AccessError:
        target = Target(f"handle/{handle}", now())
    except (NotFoundError, InputError):
        if prefix in (settings.handle_prefix, settings.doi_prefix):
            return _reply(404, _NO_HANDLE, handle)
        return _reply(400, _NOT_RESPONSIBLE, handle, message="This server is not responsible for that prefix.")
    except GitrepoError as error:
        warn("request-failed", str(error), cause=error.code)
        return _reply(500, _ERROR, handle, message="The repository cannot read this just now.")
    return _record(context, handle, target)


def known_handle_record(context: RequestContext) -> Response | None:
    handle = context.request.path_params["identifier"]
    target = context.site.handles.recall(handle)
    return target and _record(context, handle, target)


def _led_to(context: RequestContext, target: Target) -> Response:
    query = context.request.scope["query_string"]
    return redirect(context.url(target.ref) + (f"?{quote(query, safe='%&=+')}" if query else ""))


def _record(context: RequestContext, handle: str, target: Target) -> Response:
    if context.request.scope["query_string"]:
        types, indexes = (context.request.query_params.getlist(name) for name in ("type", "index"))
        if (types or indexes) and not ({"URL", "URL."}.intersection(map(str.upper, types)) or "1" in indexes):
            return _reply(200, _NO_VALUES, handle, values=[])
    value = {
        "index": 1,
        "type": "URL",
        "data": {"format": "string", "value": context.url(target.ref)},
        "ttl": _TTL,
        "timestamp": target.since.isoformat()[:19] + "Z",
    }
    return _reply(200, _FOUND, handle, values=[value])


def _reply(status: int, code: int, handle: str, **rest: object) -> Response:
    text = json.dumps({"responseCode": code, "handle": handle, **rest})
    return Response(text, status, {"Access-Control-Allow-Origin": "*"}, "application/json")
