"""JSON Schemas and descriptions, read from type hints and docstrings."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from gitrepo_store.model.codec import to_data
from gitrepo_store.remote.wire import REQUIRED, Parameter, is_optional, plain_hint, required_hint

Schema = dict[str, Any]

_PLAIN: dict[object, Schema] = {
    str: {"type": "string"},
    int: {"type": "integer"},
    bool: {"type": "boolean"},
    NoneType: {"type": "null"},
    date: {"type": "string", "format": "date"},
    datetime: {"type": "string", "format": "date-time"},
    object: {},
    dict: {"$ref": "#/components/schemas/Step"},
}


class Schemas:
    """`named` gathers the schema of each class that is met."""

    def __init__(self) -> None:
        self.named: dict[str, Schema] = {}

    def of(self, hint: Any) -> Schema:
        hint = plain_hint(hint)
        kind, inner = get_origin(hint), get_args(hint)
        if is_optional(hint):
            return {"anyOf": [self.of(required_hint(hint)), _PLAIN[NoneType]]}
        if kind is Literal:
            return {"enum": list(inner)}
        if kind is tuple:
            return {"type": "array", "items": self.of(inner[0])}
        if kind is Mapping:
            return {"type": "object", "additionalProperties": self.of(inner[1])}
        if not dataclasses.is_dataclass(hint):
            return _PLAIN[hint]
        assert isinstance(hint, type)
        if hint.__name__ not in self.named:
            self.named[hint.__name__] = self._of_class(hint)
        return {"$ref": f"#/components/schemas/{hint.__name__}"}

    def of_arguments(self, function: Callable[..., Any], chosen: Iterable[Parameter]) -> Schema:
        told, chosen = described(function), list(chosen)
        return {
            "type": "object",
            "properties": {each.name: self.of_parameter(each) | told.get(each.name, {}) for each in chosen},
            "required": [each.name for each in chosen if each.default is REQUIRED],
            "additionalProperties": False,
        }

    def of_parameter(self, parameter: Parameter) -> Schema:
        has_default = parameter.default not in (REQUIRED, None)
        return self.of(parameter.hint) | ({"default": to_data(parameter.default)} if has_default else {})

    def _of_class(self, kind: type) -> Schema:
        told = {name: text for each in reversed(kind.__mro__) for name, text in described(each).items()}
        fields = dataclasses.fields(kind)
        return {
            "type": "object",
            "description": summary(kind),
            "properties": {each.name: self.of(each.type) | told.get(each.name, {}) for each in fields},
            "required": [each.name for each in fields if each.default is each.default_factory],
        }


def summary(subject: object) -> str:
    return " ".join(inspect.cleandoc(subject.__doc__ or "").split("\n\n")[0].split())


def described(subject: object) -> dict[str, Schema]:
    """What a docstring says of each argument or attribute."""
    section = re.search(r"(?m)^(?:Args|Attributes):\n((?: .*\n?)+)", inspect.cleandoc(subject.__doc__ or ""))
    entries = re.findall(r"(?m)^    \*?(\w+): (.*(?:\n        .*)*)", section[1] if section else "")
    return {name: {"description": " ".join(text.split())} for name, text in entries}
