"""Declaring commands. Their common options are here alone."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from .failures import guarded
from .options import AuthorOption, JsonOption, PublicOption, StoreOption
from .run import Run

F = TypeVar("F", bound=Callable[..., None])
COMMANDS: dict[str, tuple[Callable[..., None], str]] = {}
GROUPS: dict[str, str] = {}
global_options: dict[str, Any] = {}


def command(
    name: str, *examples: str, store: bool = True, writes: bool = False, public: bool = False, json: bool = True
) -> Callable[[F], F]:
    """Declare a command, such as "log" or "member add". Its function takes a `Run`, then its own parameters.

    Each example is the rest of a command line after `gitrepo NAME`. The flags say which common options it has.
    """
    wanted = {
        "public": (public, PublicOption, False),
        "json": (json, JsonOption, False),
        "author": (writes, AuthorOption, None),
        "store": (store, StoreOption, None),
    }
    common = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
        for key, (present, annotation, default) in wanted.items()
        if present
    ]

    def declare(function: F) -> F:
        @wraps(function)
        def invoke(**values: Any) -> None:
            given = {each.name: value for each in common if (value := values.pop(each.name))}
            guarded(lambda: function(Run(**(global_options | given)), **values))

        parameters = [*inspect.signature(function).parameters.values()][1:] + common
        invoke.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        invoke.__annotations__ = {each.name: each.annotation for each in parameters}
        lines = (f"$ gitrepo {name} {example}".rstrip().replace("[", "\\[") for example in examples)
        COMMANDS[name] = invoke, "\n\n".join(lines)
        return function

    return declare


def group(name: str, help: str) -> None:
    GROUPS[name] = help
