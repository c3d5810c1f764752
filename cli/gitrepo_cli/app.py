"""The commands as a typer application: help, completion, usage errors, and every spelling that is not plain."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from .help import PlainCommand, PlainGroup, summary
from .options import AuthorOption, JsonOption, StoreOption
from .parameters import Argument, Option
from .registry import CONTENTS, GROUPS, Command, load

_ABOUT = """Keep digital objects for decades: each is a git repository, with citable revisions.

Every change makes a version. A version that is released becomes a revision, which the public can see and cite.

A REF names an object or one of its versions: demo:12 is the latest, demo:12:3 is version 3, demo:12:r2 is
revision 2, and demo:12@2024-05-01 is the version of that day. A handle or DOI is a REF too.

Begin with init and create. `gitrepo COMMAND --help` has examples.
"""


def build_app(only: str | None = None, run: Callable[..., None] = Command.run) -> typer.Typer:
    """The whole command line or, if `only` names a command, just enough to run that."""
    listed = [(panel, name) for panel, modules in CONTENTS.items() for names in modules.values() for name in names]
    wanted = [(panel, name) for panel, name in listed if name == only]
    app = typer.Typer(cls=PlainGroup, add_completion=not wanted, pretty_exceptions_enable=False, rich_markup_mode=None)
    leading: dict[str, Any] = {}

    def root(
        store: StoreOption = None, author: AuthorOption = None, json: JsonOption = False, version: _Version = False
    ) -> None:
        leading.update(store=store, author=author, json=json)

    def add(parent: typer.Typer, name: str, command: Command, panel: str | None) -> None:
        function = _for_typer(lambda **values: run(command, values, leading), command.parameters)
        examples = (f"$ gitrepo {name} {example}".rstrip() for example in command.examples)
        text = inspect.getdoc(command.function) or ""
        parent.command(
            name.split()[-1],
            cls=PlainCommand,
            help=text,
            short_help=summary(text),
            epilog="\n\n".join(examples),
            rich_help_panel=panel,
        )(function)

    app.callback(help=_ABOUT)(_for_typer(root, [*inspect.signature(root).parameters.values()]))
    for panel, name in wanted or listed:
        commands = load(name)
        if name in GROUPS:
            group = typer.Typer(cls=PlainGroup)
            app.add_typer(group, name=name, help=GROUPS[name], short_help=summary(GROUPS[name]), rich_help_panel=panel)
            for full, command in commands.items():
                add(group, full, command, None)
        else:
            add(app, name, commands[name], panel)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"gitrepo {version('gitrepo-toolkit')}")
        raise typer.Exit


_Version = Annotated[bool, Option("--version", is_eager=True, callback=_print_version, help="Print the version.")]


def _for_typer(function: Any, parameters: list[inspect.Parameter]) -> Any:
    """Give `function` the signature from which typer reads these parameters."""
    function.__annotations__ = {each.name: _annotation(*get_args(each.annotation)) for each in parameters}
    function.__signature__ = inspect.Signature(
        [each.replace(annotation=function.__annotations__[each.name]) for each in parameters]
    )
    return function


def _annotation(kind: Any, declared: Argument | Option) -> Any:
    for each in get_args(kind):
        # typer takes a repeated choice only as an enumeration, whose members are the same strings.
        if get_origin(each) is list and get_origin(choices := get_args(each)[0]) is Literal:
            choice: Any = StrEnum("Choice", {name: name for name in get_args(choices)})  # type: ignore[misc]
            kind = list[choice] | None
    if isinstance(declared, Argument):
        return Annotated[kind, typer.Argument(**declared.settings)]
    return Annotated[kind, typer.Option(*declared.flags, **declared.settings)]
