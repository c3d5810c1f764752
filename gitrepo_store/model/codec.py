"""Values to and from canonical JSON.

Git ids depend on these bytes. A field that holds its default is left out, so a later format can add fields
without changing any id; renaming a field or changing a default would change ids.
"""

import dataclasses
import json
import types
import typing
from collections.abc import Callable, Mapping
from datetime import date, datetime
from functools import cache
from typing import Any, Literal, TypeVar

from ..errors import InputError
from .times import format_time, parse_time

T = TypeVar("T")
_Decoder = Callable[[Any], Any]
_PLAIN = frozenset({str, int, float, bool, type(None)})
_encode = json.JSONEncoder(ensure_ascii=False, sort_keys=True, separators=(",", ":"), check_circular=False).encode


def dump(value: object) -> bytes:
    """One line of canonical JSON. A byte that was not UTF-8 appears as an escape from \\udc80 to \\udcff."""
    return dump_data(to_data(value))


def dump_data(data: object) -> bytes:
    """Like `dump`, for what `to_data` gave."""
    return _encode(data).encode("utf-8", "backslashreplace")


def load(kind: type[T], data: bytes | str, name: str) -> T:
    """Parse JSON as a value of `kind`, checking every type. `name` is for the error message."""
    try:
        parsed = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None
    return from_data(kind, parsed, name)


def to_data(value: Any, *, defaults: bool = False) -> Any:
    """A value as plain dictionaries and lists; `defaults` keeps the fields that hold their default."""
    kind: type = type(value)
    if kind in _PLAIN:
        return value
    if hasattr(kind, "__dataclass_fields__"):
        return {
            name: item if type(item) in _PLAIN else to_data(item, defaults=defaults)
            for name, default in _defaults(kind)
            if (item := getattr(value, name)) != default or defaults
        }
    if isinstance(value, (tuple, list)):
        return [to_data(item, defaults=defaults) for item in value]
    if kind is dict or isinstance(value, Mapping):
        return {key: item if type(item) in _PLAIN else to_data(item, defaults=defaults) for key, item in value.items()}
    if isinstance(value, datetime):
        return format_time(value)
    return value.isoformat() if isinstance(value, date) else str(value)


def from_data(kind: type[T], data: object, name: str) -> T:
    hint: Any = kind
    try:
        return typing.cast(T, _decoder(hint)(data))
    except (TypeError, ValueError, InputError) as error:
        raise InputError(f"{name} is malformed: {error}") from None


def check_readable(value: object, name: str) -> None:
    """Refuse a dataclass that `dump` would write and `load` would refuse, such as one with a number for a label."""
    from_data(type(value), to_data(value), name)


@cache
def _defaults(kind: type) -> tuple[tuple[str, object], ...]:
    return tuple(
        (
            field.name,
            field.default if field.default_factory is dataclasses.MISSING else field.default_factory(),
        )
        for field in dataclasses.fields(kind)
    )


def _expect(data: Any, kind: type) -> Any:
    if type(data) is not kind:
        raise TypeError(f"expected {kind.__name__}, found {data!r:.60}")
    return data


@cache
def _decoder(hint: Any) -> _Decoder:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        present = _decoder(next(argument for argument in arguments if argument is not type(None)))
        return lambda data: None if data is None else present(data)
    if origin is Literal:
        return lambda data: _one_of(data, arguments)
    if origin is tuple:
        item = _decoder(arguments[0])
        return lambda data: tuple(item(each) for each in _expect(data, list))
    if origin is Mapping:
        entry = _decoder(arguments[1])
        return lambda data: {key: entry(each) for key, each in _expect(data, dict).items()}
    if hint is datetime:
        return lambda data: parse_time(_expect(data, str))
    if hint is date:
        return lambda data: date.fromisoformat(_expect(data, str))
    if dataclasses.is_dataclass(hint):
        return _dataclass_decoder(hint)
    return lambda data: _expect(data, hint)


def _one_of(data: object, choices: tuple[object, ...]) -> object:
    if data not in choices:
        raise ValueError(f"expected one of {', '.join(map(str, choices))}, found {data!r:.60}")
    return data


def _dataclass_decoder(kind: Any) -> _Decoder:
    decoders = {field.name: _decoder(typing.cast(Any, field.type)) for field in dataclasses.fields(kind)}

    plain = {
        field.name: each
        for field in dataclasses.fields(kind)
        for each in (str, int, bool)
        if field.type in (each, each | None)
    }

    def decode(data: Any) -> Any:
        values = dict(_expect(data, dict))
        for key, item in data.items():
            if type(item) is plain.get(key):
                continue
            if key not in decoders:
                raise ValueError(f"unknown key {key!r:.60}")
            try:
                values[key] = decoders[key](item)
            except (TypeError, ValueError) as error:
                raise ValueError(f"{key}: {error}") from None
        try:
            return kind(**values)
        except TypeError:
            required = (name for name, default in _defaults(kind) if default is dataclasses.MISSING)
            if absent := [name for name in required if name not in values]:
                raise ValueError(f"it lacks {' and '.join(map(repr, absent))}") from None
            raise

    return decode
