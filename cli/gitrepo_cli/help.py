"""Help and usage errors as plain text, in place of typer's boxes, which show Python's types and cut words short."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from .output.streams import say, tell
from .output.wrapping import USUAL_WIDTH, labelled, terminal_width, wrapped

_WIDEST = 100
_INDENT = "  "
_SHELL_WORD = r"""(?:'[^']*'|"[^"]*"|\S)+"""


class PlainCommand(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        return _help(ctx)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _telling_usage_errors(ctx):
            return super().parse_args(ctx, args)


class PlainGroup(TyperGroup):
    def get_help(self, ctx: Any) -> str:
        return _help(ctx)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args and not ctx.resilient_parsing:
            say(_help(ctx))
            raise typer.Exit(2)
        with _telling_usage_errors(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _telling_usage_errors(ctx):
            return super().invoke(ctx)


def summary(text: str) -> str:
    """The first sentence, which stands for a command in a list of them."""
    return re.split(r"(?<=\.)\s", text, maxsplit=1)[0]


@contextmanager
def _telling_usage_errors(ctx: Any) -> Iterator[None]:
    try:
        yield
    except typer.TyperException as error:
        lines = (f"error: {_complaint(error)}", _usage(ctx), f"See `{ctx.command_path} --help`.")
        tell("\n".join(part for line in lines for part in wrapped(line, terminal_width(sys.stderr))))
        raise typer.Exit(error.exit_code) from None


def _complaint(error: typer.TyperException) -> str:
    """Of a wrong value, typer speaks as its validator does, so say instead what would be right."""
    if type(error) is typer.BadParameter and (parameter := error.param):
        kind, name = parameter.type_descriptor, _value_name(parameter) if _is_argument(parameter) else parameter.opts[0]
        if kind.choices:
            return f"{name} must be one of {', '.join(kind.choices)}."
        if kind.annotation is int:
            least, most = kind.parameter_info.min, kind.parameter_info.max
            limits = "" if least is None else f", {least} or more" if most is None else f" from {least} to {most}"
            return f"{name} must be a whole number{limits}."
    return error.format_message()


def _help(ctx: Any) -> str:
    command, width = ctx.command, min(terminal_width(sys.stdout) or USUAL_WIDTH, _WIDEST)
    paragraphs = [_usage(ctx), *(" ".join(each.split()) for each in command.help.split("\n\n"))]
    parts = ["\n".join(wrapped(each, width)) for each in paragraphs]
    sections: dict[str, list[tuple[str, str]]] = {}
    for name, below in getattr(command, "commands", {}).items():
        sections.setdefault(below.rich_help_panel or "Commands", []).append((name, below.short_help))
    name_width = max((len(name) for rows in sections.values() for name, _ in rows), default=None)
    parts += (_section(heading, labelled(rows, width - len(_INDENT), name_width)) for heading, rows in sections.items())
    for heading, wanted in (("Arguments", True), ("Options", False)):
        if rows := [(_spelling(p), _meaning(p)) for p in command.get_params(ctx) if _is_argument(p) == wanted]:
            parts.append(_section(heading, labelled(rows, width - len(_INDENT))))
    if examples := [line for line in (command.epilog or "").splitlines() if line]:
        parts.append(_section("Examples", (line for each in examples for line in _continued(each, width))))
    return "\n\n".join(parts)


def _section(heading: str, lines: Iterator[str]) -> str:
    return f"\n{_INDENT}".join([f"{heading}:", *lines])


def _usage(ctx: Any) -> str:
    needed = (f"{p.opts[0]} {_value_name(p)}" for p in ctx.command.params if p.required and not _is_argument(p))
    arguments = [_spelling(p) if p.required else f"[{_spelling(p)}]" for p in ctx.command.params if _is_argument(p)]
    rest = ["COMMAND", "[ARGUMENTS]"] if isinstance(ctx.command, TyperGroup) else arguments
    return " ".join(["Usage:", ctx.command_path, "[OPTIONS]", *needed, *rest])


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _value_name(parameter: Any) -> str:
    return str(parameter.metavar or parameter.name.rstrip("_").upper())


def _spelling(parameter: Any) -> str:
    if _is_argument(parameter):
        return _value_name(parameter) + ("..." if parameter.nargs == -1 else "")
    flags = ", ".join([*sorted(parameter.opts, key=lambda flag: flag.startswith("--")), *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {_value_name(parameter)}"


def _meaning(parameter: Any) -> str:
    sentences = [parameter.help]
    choices = ", ".join(parameter.type_descriptor.choices or ())
    if choices not in parameter.help:
        sentences.append(f"One of {choices}.")
    if not _is_argument(parameter) and parameter.required:
        sentences.append("Required.")
    elif parameter.default and parameter.default is not True:
        sentences.append(f"Default: {parameter.default}.")
    return " ".join(filter(None, sentences))


def _continued(example: str, width: int) -> Iterator[str]:
    """On a narrow terminal an example goes on after a backslash, so that it can still be pasted."""
    room = width - len(_INDENT)
    if len(example) <= room:
        yield example
        return
    line, *words = re.findall(_SHELL_WORD, example)
    for word in words:
        if len(f"{line} {word} \\") > room:
            yield f"{line} \\"
            line = " " * 3
        line += f" {word}"
    yield line
