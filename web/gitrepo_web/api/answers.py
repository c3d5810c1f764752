"""How the API reads a request's arguments, and how its answers look."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any, get_origin
from urllib.parse import parse_qsl

from starlette.exceptions import HTTPException
from starlette.responses import Response

from gitrepo_store import GitrepoError, InputError
from gitrepo_store.model.codec import to_data
from gitrepo_store.remote.protocol import TUS
from gitrepo_store.remote.wire import error_to_data, parameters, required_hint

from ..multipart import media_type
from ..request_context import RequestContext
from ..statuses import explained


def result_response(
    context: RequestContext, result: object, status: int = 200, headers: Mapping[str, str] = {}, *, short: bool = False
) -> Response:
    """`short` leaves out the fields that hold their default, of which a long list has many."""
    return _response(context, {"result": to_data(result, defaults=not short)}, status, headers)


def error_response(context: RequestContext, error: GitrepoError | HTTPException) -> Response:
    status, known, headers = explained(context, error)
    tus = TUS | {"Tus-Version": "1.0.0"} if context.request.scope["path"].startswith("/api/uploads") else {}
    return _response(context, {"status": status, **error_to_data(known)}, status, headers | tus)


def query_pairs(context: RequestContext) -> list[tuple[str, str]]:
    """With the bytes that are not UTF-8, which a file's name may hold."""
    query = context.request.scope["query_string"].decode("utf-8", "surrogateescape")
    return parse_qsl(query, keep_blank_values=True, errors="surrogateescape")


def query_arguments(context: RequestContext, function: Callable[..., Any]) -> dict[str, Any]:
    """The query as JSON would give it. What cannot be converted stays text, and is refused when it is used."""
    hints, data = {each.name: required_hint(each.hint) for each in parameters(function)}, dict[str, Any]()
    for name, text in query_pairs(context):
        hint = hints.get(name, bool)
        if get_origin(hint) is tuple:
            data.setdefault(name, []).append(text)
        elif hint is int and re.fullmatch("-?[0-9]{1,30}", text):
            data[name] = int(text)
        else:
            data[name] = {"true": True, "false": False}.get(text, text) if hint is bool else text
    return data


def json_body(context: RequestContext) -> dict[str, Any]:
    if not context.body:
        return {}
    if media_type(context.request.headers.get("content-type", "")) != "application/json":
        raise InputError("Send this as JSON, with Content-Type: application/json.", code="wrong-media-type")
    try:
        data = json.loads(context.body)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The request is not valid JSON: {error}") from None
    if not isinstance(data, dict):
        raise InputError("The request must be a JSON object.")
    return data


def _response(context: RequestContext, data: dict[str, Any], status: int, headers: Mapping[str, str]) -> Response:
    text = json.dumps(
        data | {"warnings": to_data(context.warnings, defaults=True)}, ensure_ascii=False, separators=(",", ":")
    )
    return Response(text.encode("utf-8", "backslashreplace") + b"\n", status, headers, "application/json")
