"""One run of a command: its store, its audience, and how it prints."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from gitrepo_store import InputError, Store, View
from gitrepo_store.disk.layout import is_server
from gitrepo_store.model.output import json_text

from .output.streams import say, tell, write
from .output.text import version_line

if TYPE_CHECKING:
    from gitrepo_store import Edit, Progress

T = TypeVar("T")
PARTLY_FAILED = 13


def named_store(option: str | None) -> str | None:
    return option if option is not None else os.environ.get("GITREPO_STORE") or None


def open_store(option: str | None, author: str | None, near: str | os.PathLike[str] = ".") -> Store:
    named = named_store(option)
    if named is None:
        from gitrepo_store.operations.worktree.find_store import find_store

    if not is_server(location := find_store(near) if named is None else named):
        return Store(location, author=author)
    from gitrepo_store.remote.client import Client, client_of_checkout

    if author:
        tell("warning: A server records the holder of the token as the author, so --author is passed over.")
    return client_of_checkout(location) if named is None else Client(location)


def location_of(store: Store) -> str:
    return getattr(store, "url", None) or str(store.root)


class Invocation:
    def __init__(
        self, store: str | None = None, author: str | None = None, json: bool = False, public: bool = False
    ) -> None:
        self.store_path, self.author, self.json, self.public = named_store(store), author, json, public

    @cached_property
    def store(self) -> Store:
        return open_store(self.store_path, self.author)

    @property
    def view(self) -> View:
        return self.store.view() if self.public else self.store

    def print(self, value: T, lines: Callable[[T], Iterable[str] | str]) -> None:
        """Print `value` as JSON if that was asked for, and otherwise its `lines`."""
        if self.json:
            write([json_text(value).encode()], "json")
        else:
            text = lines(value)
            for line in [text] if isinstance(text, str) else text:
                say(line)
            if value == [] and sys.stdout.isatty():
                tell("(none)")

    def confirm(self, ref: str, act: str, warning: str) -> None:
        """Before an erasure."""
        tell(f"{warning} Type its id, or yes: ", end="")
        if sys.stdin.readline().strip() not in (ref, "yes", "y"):
            raise InputError(f"The {act} was not confirmed, so nothing was erased. In a script, add --yes.")

    @contextmanager
    def editing(self, edit: Edit) -> Iterator[Edit]:
        """Run an edit, and print the version that it ends in."""
        with edit:
            yield edit
        if not edit.changed:
            tell("Nothing changed, so no version was made.")
        self.print(edit.record, version_line)

    @contextmanager
    def progress(self, label: str, *, in_bytes: bool = False) -> Iterator[Progress | None]:
        """A progress bar on standard error, if that is a terminal."""
        if not sys.stderr.isatty():
            yield None
            return
        from .output.progress import progress_bar

        with progress_bar(label, in_bytes) as report:
            yield report
