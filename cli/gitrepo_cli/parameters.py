"""A command's arguments and options, in typer's words but without loading typer."""

from typing import Any

from gitrepo_store import GitrepoError


class Argument:
    """Takes the keywords of `typer.Argument`."""

    def __init__(self, **settings: Any) -> None:
        self.settings = settings


class Option:
    """Takes the flags and keywords of `typer.Option`."""

    def __init__(self, *flags: str, **settings: Any) -> None:
        self.flags, self.settings = flags, settings


class UsageError(GitrepoError):
    """The words of a command line do not go together."""

    exit_code = 2
