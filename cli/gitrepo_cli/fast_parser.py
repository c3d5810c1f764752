"""Reading a plain command line without typer, whose start-up takes longer than most commands' work.

This only recognises. Help, mistakes and unusual spellings give None, and typer then has the last word.
"""

import inspect
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin

from .parameters import Argument, Option
from .registry import Command, load

_LEADING = {"--store": str, "--author": str}


class Call(NamedTuple):
    command: Command
    values: dict[str, Any]
    leading: dict[str, Any]


class _Slot(NamedTuple):
    name: str
    declared: Argument | Option
    kind: Any
    many: bool


class _NotPlain(Exception):
    pass


def plain_call(words: Sequence[str]) -> Call | None:
    rest = iter(words)
    leading: dict[str, Any] = {}
    try:
        while (name := next(rest, "")) in (*_LEADING, "--json"):
            leading[name[2:]] = name == "--json" or _LEADING[name](_value_from(rest))
        commands = load(name)
        command = commands.get(name) or commands.get(f"{name} {next(rest, '')}")
        return Call(command, _values(command.parameters, rest), leading) if command else None
    except _NotPlain:
        return None


def _values(parameters: list[inspect.Parameter], words: Iterator[str]) -> dict[str, Any]:
    slots = [_slot(parameter) for parameter in parameters]
    arguments = [slot for slot in slots if isinstance(slot.declared, Argument)]
    flags = {flag: (slot, setting) for slot in slots for flag, setting in _flags(slot)}
    values = {each.name: each.default for each in parameters if each.default is not each.empty}
    for word in words:
        if word in flags:
            slot, setting = flags[word]
            value = setting if slot.kind is bool else _converted(slot, _value_from(words))
        elif arguments and not word.startswith("-"):
            slot = arguments[0] if arguments[0].many else arguments.pop(0)
            value = _converted(slot, word)
        else:
            raise _NotPlain
        if slot.many:
            values[slot.name] = values.get(slot.name) or []
            values[slot.name].append(value)
        else:
            values[slot.name] = value
    if len(values) < len(parameters):
        raise _NotPlain
    return values


def _slot(parameter: inspect.Parameter) -> _Slot:
    kind, declared = get_args(parameter.annotation)
    if get_origin(kind) in (Union, UnionType):
        kind = next(each for each in get_args(kind) if each is not NoneType)
    many = get_origin(kind) is list
    return _Slot(parameter.name, declared, get_args(kind)[0] if many else kind, many)


def _flags(slot: _Slot) -> Iterator[tuple[str, bool]]:
    """Each spelling of an option, and what it sets a switch to."""
    if isinstance(slot.declared, Option):
        for flag in slot.declared.flags or ["--" + slot.name.replace("_", "-")]:
            yield from zip(flag.split("/"), (True, False), strict=False)


def _value_from(words: Iterator[str]) -> str:
    if (word := next(words, "-")).startswith("-"):
        raise _NotPlain
    return word


def _converted(slot: _Slot, word: str) -> object:
    limits = slot.declared.settings
    if slot.kind in (str, Path):
        return slot.kind(word)
    if get_origin(slot.kind) is Literal and word in get_args(slot.kind):
        return word
    is_number = slot.kind is int and word.isascii() and word.isdigit() and len(word) < 19
    if is_number and limits.get("min", 0) <= int(word) <= limits.get("max", 10**19):
        return int(word)
    raise _NotPlain
