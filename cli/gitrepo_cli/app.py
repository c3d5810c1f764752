"""The typer application. It loads only the command that is asked for, so that each starts quickly."""

from importlib import import_module
from typing import Annotated

import typer

from .declare import COMMANDS, GROUPS, global_options
from .options import AuthorOption, JsonOption, StoreOption

# Each heading of the help, with its modules and their commands, in order.
_CONTENTS: dict[str, dict[str, tuple[str, ...]]] = {
    "Versions": {
        "versions": ("init", "create", "commit", "checkout", "status"),
        "files": ("put", "rm", "mv", "describe", "revert"),
    },
    "Reading": {"reading": ("list", "log", "show", "ls", "cat", "diff", "path"), "finding": ("search", "query")},
    "Metadata and containers": {"metadata": ("meta", "relate", "unrelate"), "members": ("member",)},
    "Review and access": {
        "review": ("submit", "revise", "tag-release", "withdraw", "reinstate", "lock", "unlock", "purge"),
        "access": ("policy", "embargo"),
    },
    "Citation": {"finding": ("resolve",), "citation": ("cite", "handles")},
    "Packages": {"packages": ("export", "import", "inspect"), "backup": ("backup", "restore")},
    "Upkeep": {"upkeep": ("verify", "reindex", "compact")},
    "Web": {"web": ("serve", "token", "stats")},
}


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"gitrepo {version('gitrepo-toolkit')}")
        raise typer.Exit


def _root(
    store: StoreOption = None,
    author: AuthorOption = None,
    json: JsonOption = False,
    version: Annotated[
        bool, typer.Option("--version", is_eager=True, callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Keep digital objects for decades: each is a git repository, with citable revisions.

    REF is a system id (demo:12, demo:12:3 for version 3, demo:12:r2 for revision 2, demo:12@2024-05-01) or a
    handle or DOI in any usual spelling. `gitrepo COMMAND --help` has examples.
    """
    global_options.update(store=store, author=author, json=json)


def build_app(only: str | None = None) -> typer.Typer:
    """The whole command line, or just enough of it to run the command `only`."""
    wanted = [
        (panel, module, name)
        for panel, modules in _CONTENTS.items()
        for module, names in modules.items()
        for name in names
        if only in (None, name)
    ]
    if not wanted:
        return build_app()
    app = typer.Typer(no_args_is_help=True, add_completion=only is None, pretty_exceptions_enable=False)
    app.callback()(_root)
    for panel, module, name in wanted:
        import_module(f"{__package__}.commands.{module}")
        if name in GROUPS:
            app.add_typer(
                group := typer.Typer(no_args_is_help=True), name=name, help=GROUPS[name], rich_help_panel=panel
            )
            for path, (function, epilog) in COMMANDS.items():
                if path.startswith(name + " "):
                    group.command(path.removeprefix(name + " "), epilog=epilog)(function)
        else:
            function, epilog = COMMANDS[name]
            app.command(name, epilog=epilog, rich_help_panel=panel)(function)
    return app
