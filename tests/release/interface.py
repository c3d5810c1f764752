"""Lists all that other programs may rely on. `python -m tests.release.interface` adds what is new to promised.txt."""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

from gitrepo_web.routes import ROUTES
from tests.docs.reference import commands

PROMISED = Path(__file__).with_name("promised.txt")
MODULES = ("gitrepo_store", "gitrepo_store.packaging", "gitrepo_packagers", "gitrepo_web", "gitrepo_schemas")
# These come from a method of the store. Their constructors, and the parts that only the store calls, are internal.
_NOT_CONSTRUCTED = {"Report", "View", "Edit", "Importer"}
_SPOOL = {"add", "read", "scratch", "writer"}


def interface():
    """A line for each thing that can be added alone, so that an addition never rewrites a promise."""
    lines = []
    for name in MODULES:
        module = import_module(name)
        for exported in module.__all__:
            lines += _describe(f"{name}.{exported}", getattr(module, exported))
    for _, name, command in commands():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        lines.append(f"gitrepo {name}")
        lines += (f"gitrepo {name} argument {n}{_many(each)}" for n, each in enumerate(arguments, 1))
        for option in (each for each in command.params if each not in arguments):
            value = "" if option.is_flag else " VALUE" + _many(option)
            lines += (f"gitrepo {name} {flag}{value}" for flag in (*option.opts, *option.secondary_opts))
    lines += (f"route {method} {route.path}" for route in ROUTES for method in route.methods)
    return sorted(lines)


def broken(promised, lines):
    """The promises that `lines` do not keep. An argument that became optional can still be given, as was promised."""
    optional = (line for line in lines if re.fullmatch(r"gitrepo .+ argument \d+( \(repeated\))?", line))
    return sorted(set(promised) - set(lines) - {f"{line} (required)" for line in optional})


def _many(parameter):
    repeated = parameter.nargs == -1 or getattr(parameter, "multiple", False)
    return " (repeated)" * repeated + " (required)" * parameter.required


def _describe(name, value):
    if get_origin(value) is Literal:
        yield from (f"{name} may be {choice!r}" for choice in get_args(value))
    elif inspect.isclass(value):
        yield from _describe_class(name, value)
    elif inspect.isfunction(value):
        yield from _signature(name, value)
    else:
        yield name


def _describe_class(name, kind):
    yield f"{name} extends {kind.__base__.__name__}"
    if hasattr(kind, "exit_code"):
        yield f"{name} has exit code {kind.exit_code}"
        yield f"{name} has the code {kind.code!r}"
    if dataclasses.is_dataclass(kind) or ("__init__" in vars(kind) and kind.__name__ not in _NOT_CONSTRUCTED):
        yield from _signature(name, kind)
    fields = {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else ()
    for member, value in vars(kind).items():
        hidden = member.startswith("_") or (kind.__name__ == "Spool" and member not in _SPOOL)
        hidden |= kind.__name__ == "Client" and hasattr(kind.__base__, member)  # promised as the store's
        if not hidden and member not in (*fields, "exit_code", "code"):
            yield from _describe(f"{name}.{member}", getattr(value, "__func__", value))


def _signature(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    shown = [p.replace(annotation=p.empty) for p in parameters]
    by_name = [p for p in shown if p.kind == p.KEYWORD_ONLY]
    yield f"{name}({', '.join(str(p) for p in shown if p not in by_name)})"
    yield from (f"{name} takes {p}" for p in by_name)


if __name__ == "__main__":
    before = PROMISED.read_text().splitlines() if PROMISED.exists() else []
    PROMISED.write_text("".join(f"{line}\n" for line in sorted({*before, *interface()})))
