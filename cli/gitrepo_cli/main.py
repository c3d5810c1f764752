"""The entry point."""

import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path

_WITH_VALUE = ("--store", "--author")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and end with its exit code."""
    if arguments is None:
        # Importing and hashing make many objects and little garbage, so collecting is mostly wasted.
        gc.set_threshold(100_000, 20, 20)
    try:
        _run(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        os._exit(130)
    finally:
        if arguments is None:
            gc.freeze()


def _run(words: list[str]) -> None:
    at = 0
    while at < len(words) and words[at].partition("=")[0] in (*_WITH_VALUE, "--json"):
        at += 2 if words[at] in _WITH_VALUE else 1
    name = words[at] if at < len(words) else None
    if name == "resolve":
        _resolve_if_plain(words[:at] + words[at + 1 :])
    from .app import build_app

    build_app(name)(args=words, prog_name="gitrepo")


def _resolve_if_plain(words: list[str]) -> None:
    """Scripts call `resolve` in loops, and setting typer up takes longer than all else that it does."""
    store = None
    if words.count("--store") == 1 and (at := words.index("--store")) < len(words) - 1:
        store, words = Path(words[at + 1]), words[:at] + words[at + 2 :]
    refs = [word for word in words if word not in ("--json", "--public")]
    if len(refs) == 1 and not refs[0].startswith("-") and not str(store).startswith("-"):
        from .failures import guarded
        from .resolving import print_resolution
        from .run import Run

        guarded(lambda: print_resolution(Run(store, json="--json" in words, public="--public" in words), refs[0]))
        sys.exit(0)
