"""The API's description in OpenAPI 3.1, made from the same table as its routes."""

import re
from functools import cache
from importlib.metadata import version
from types import NoneType
from typing import Any

from starlette.responses import Response

from gitrepo_store import Tombstone, View, WarningRecord
from gitrepo_store.remote.protocol import PAGE, TUS_DATA
from gitrepo_store.remote.service import STEPS
from gitrepo_store.remote.wire import REQUIRED, parameters, required_hint, result_hint

from ..request_context import RequestContext, json_response
from .operations import OPERATIONS, Operation
from .schemas import Schema, Schemas, described, summary

_ABOUT = (
    "The methods of gitrepo's Store, under the same names. An answer holds a `result` and `warnings`, and an error has "
    f"a `code`. Answers may gain keys. A list that takes `limit` gives at most {PAGE} entries. To make a version, "
    "upload its content by tus, and then send its steps in one request."
)
_IN_PATH = {
    "ref": "An id, handle, DOI or alias, percent-encoded. demo:1:3 is version 3, and demo:1:r2 is revision 2.",
    "upload": "The end of the Location that announcing the upload gave.",
}
_TEXT = {"type": "string"}


def openapi(context: RequestContext) -> Response:
    return json_response(document() | {"servers": [{"url": context.site.prefix or "/"}]})


@cache
def document() -> dict[str, Any]:
    schemas, paths = Schemas(), dict[str, Any]()
    for each in OPERATIONS:
        paths.setdefault(each.path, {})[each.method.lower()] = _operation(each, schemas)
    step, error = _step(schemas), _error(schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "gitrepo", "version": version("gitrepo-toolkit"), "description": _ABOUT},
        "paths": paths,
        "components": {
            "schemas": {"Step": step, "Error": error, **schemas.named},
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(operation: Operation, schemas: Schemas) -> Schema:
    function = operation.function
    given = [
        *(_parameter(name, "path", _IN_PATH[name], True) for name in re.findall(r"{(\w+)}", operation.path)),
        *(_parameter(name, "header", text, text.endswith("Required.")) for name, text in operation.headers.items()),
        *(_parameter(name, "query", text, False) for name, text in operation.query.items()),
    ]
    body = None if operation.body is NoneType else {} if operation.body is bytes else schemas.of(operation.body)
    own = [each for each in parameters(function) if f"{{{each.name}}}" not in operation.path] if function else []
    if function and operation.method == "POST":
        body = schemas.of_arguments(function, own)
    elif function:
        for each in own:
            schema = schemas.of_parameter(each._replace(hint=required_hint(each.hint)))
            told = described(function)[each.name]["description"]
            given.append(_parameter(each.name, "query", told, each.default is REQUIRED) | {"schema": schema})
        if hasattr(View, operation.name):
            given.append(_parameter("released", "query", "Pass over drafts.", False) | {"schema": schemas.of(bool)})
    answer = _success(result_hint(function) if function else operation.result, schemas, has_body=bool(function))
    kind = TUS_DATA if operation.body is bytes else "application/json"
    return {
        "operationId": operation.name,
        "summary": summary(function or operation.answer),
        "security": [{"token": []}, *([] if operation.writes else [{}])],
        "parameters": given,
        **({} if body is None else {"requestBody": {"content": {kind: {"schema": body}}}}),
        "responses": {
            **{str(status): answer for status in operation.statuses},
            "default": _json("A refusal or a failure.", {"$ref": "#/components/schemas/Error"}),
        },
    }


def _parameter(name: str, place: str, description: str, required: bool) -> Schema:
    return {"name": name, "in": place, "description": description, "required": required, "schema": _TEXT}


def _success(result: Any, schemas: Schemas, *, has_body: bool) -> Schema:
    if result is bytes:
        return {"description": "The content.", "content": {"*/*": {}}}
    if result is NoneType and not has_body:
        return {"description": "Done. The headers are those of tus."}
    return _json("Done.", _object({"result": schemas.of(result), "warnings": schemas.of(list[WarningRecord])}))


def _step(schemas: Schemas) -> Schema:
    def one(name: str, function: Any) -> Schema:
        schema = schemas.of_arguments(function, parameters(function))
        named = {"properties": {"op": {"const": name}, **schema["properties"]}, "required": ["op", *schema["required"]]}
        return schema | named | {"title": name, "description": summary(function)}

    return {"description": "One change, named by its `op`.", "oneOf": [one(*each) for each in STEPS.items()]}


def _error(schemas: Schemas) -> Schema:
    always = {
        "status": schemas.of(int),
        "code": _TEXT | {"description": "Names the cause, and never changes."},
        "message": _TEXT | {"description": "The cause for people. Its wording may change."},
        "exit_code": schemas.of(int) | {"description": "That with which the command line would end."},
        "remedy": schemas.of(str | None),
        "facts": {"type": "object"},
        "warnings": schemas.of(list[WarningRecord]),
    }
    return _object(always | {"tombstone": schemas.of(Tombstone)}) | {"required": list(always)}


def _object(properties: dict[str, Schema]) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _json(description: str, schema: Schema) -> Schema:
    return {"description": description, "content": {"application/json": {"schema": schema}}}
