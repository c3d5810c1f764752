"""What every public function does at the door: it checks its arguments' types, and raises only our errors."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import cache, wraps
from types import NoneType, UnionType
from typing import Any, BinaryIO, Literal, ParamSpec, TypeVar, Union, cast, get_args, get_origin

from ..errors import InputError, WrongTypeError, translate_os_errors

P = ParamSpec("P")
R = TypeVar("R")

_TAKES_STAR_ARGUMENTS = 0x04  # inspect.CO_VARARGS, without the import
_BYTES = (bytes, bytearray, memoryview)


def public(function: Callable[P, R], body: Callable[..., Any] | None = None) -> Callable[P, R]:
    """Refuse an argument that its annotation does not allow, and turn the operating system's errors into ours.

    The parameters' annotations must be importable at run time. A library would do the checking, but the ones there
    are take longer to import than a short command takes to run.

    `body` runs in the function's place, under its contract.
    """
    code, run = function.__code__, cast(Callable[..., R], body or function)
    positional = code.co_varnames[: code.co_argcount]
    starred = code.co_argcount + code.co_kwonlyargcount
    rest = code.co_varnames[starred] if code.co_flags & _TAKES_STAR_ARGUMENTS else None
    defaults = dict(zip(reversed(positional), reversed(function.__defaults__ or ()), strict=False))
    defaults |= function.__kwdefaults__ or {}

    @cache
    def hint_of(name: str) -> Any:
        hint = function.__annotations__.get(name, object)
        return eval(hint, function.__globals__) if isinstance(hint, str) else hint

    def checked(name: str, value: Any) -> Any:
        if _fits(value, hint := hint_of(name)):
            return value
        if value is None and name in defaults:
            return defaults[name]
        called = function.__qualname__.removesuffix(".__init__")
        subject = f"each of `{name}`" if name == rest else f"`{name}`"
        several = name == rest and isinstance(value, list | tuple | set)
        raise WrongTypeError(
            f"{called}() expected {subject} to be {_described(hint)}, and got {type(value).__name__}: {value!r:.60}."
            + (" To pass several, write * before them." if several else ""),
            facts={"argument": name},
        )

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> R:
        names = positional + (rest or "",) * (len(arguments) - len(positional))
        arguments = tuple(map(checked, names, arguments))
        with translate_os_errors():
            return run(*arguments, **{name: checked(name, value) for name, value in named.items()})

    return call


def same_contract(method: Callable[..., Any]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """For a method that stands in for a public one, whose checks and docstring it takes."""
    return lambda body: public(cast(Any, method).__wrapped__, body)


def check_choice(value: object, choices: object, name: str) -> None:
    """Refuse a value that is not one of those of a `Literal`."""
    if value not in get_args(choices):
        allowed = ", ".join(get_args(choices))
        raise InputError(f"`{name}` must be one of {allowed}, not {value!r}.", facts={"argument": name})


def _fits(value: object, hint: Any) -> bool:
    if type(value) is hint or hint in (object, Any, bool):  # any value is true or false
        return True
    kind, inner = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        return any(_fits(value, each) for each in inner)
    if kind is Literal:  # the function knows best how to word a wrong choice
        return isinstance(value, type(inner[0]))
    if kind in (Iterable, Sequence):
        is_many = isinstance(value, Iterable) and not isinstance(value, (str, *_BYTES))
        has_plain_items = inner[0] in (str, bytes) and isinstance(value, list | tuple | set)
        return is_many and (not has_plain_items or all(_fits(each, inner[0]) for each in cast(Any, value)))
    if kind in (int, BinaryIO):
        return hasattr(value, "__index__" if kind is int else "read")
    return isinstance(value, _BYTES if kind is bytes else kind)


def _described(hint: Any) -> str:
    kind, inner = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        return " or ".join(dict.fromkeys(map(_described, inner)))
    if kind in (Iterable, Sequence):
        return f"a list or tuple of {_described(inner[0])}"
    words = {NoneType: "None", os.PathLike: "a path", BinaryIO: "a binary stream", Callable: "a function"}
    return words.get(kind) or str((type(inner[0]) if kind is Literal else kind).__name__)
