"""Completion in bash, which splits words at ":", "=" and "@", and replaces only the last piece.

This is mended here and not in the script, so that a script that is installed already needs no change.
"""

import io
import os
import re
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress

from ..output.streams import say

_BREAK = "[:=@]+"
_REDIRECTION = "[<>&|]+"


def complete_in_bash(complete: Callable[[], object]) -> None:
    """`complete` is typer's completion, which reads the words from the environment and prints its offers."""
    line, at = os.environ.get("COMP_WORDS", ""), int(os.environ.get("COMP_CWORD", "0"))
    pieces = [*line.split("\n" if "\n" in line else " "), ""]
    (program, *words), later = _joined(pieces[: at + 1]), _joined(pieces[at + 1 :])
    if not words or any(re.fullmatch(_REDIRECTION, word) for word in words[-2:]):
        return
    words = [program, *_store_option(later), *words]
    os.environ.update(COMP_WORDS="\n".join(words), COMP_CWORD=str(len(words) - 1))
    with redirect_stdout(io.StringIO()) as offers, suppress(SystemExit):
        complete()
    # Of --option=value, typer offers the value alone.
    typed = re.sub("^-[^=]*=", "", words[-1])
    kept = typed if re.fullmatch(_BREAK, pieces[at]) else typed.removesuffix(pieces[at])
    for offer in filter(None, offers.getvalue().splitlines()):
        say(offer.removeprefix(kept))


def _joined(pieces: Sequence[str]) -> list[str]:
    """The words as they were typed. An empty piece is a word that is yet to be typed, after a space."""
    words: list[str] = []
    after_break = False
    for piece in pieces:
        is_break = bool(re.fullmatch(_BREAK, piece))
        if words and (is_break or (after_break and piece and not piece.startswith("--"))):
            words[-1] += piece
        else:
            words.append(piece)
        after_break = is_break
    return words


def _store_option(words: Sequence[str]) -> Sequence[str]:
    """typer reads only up to the cursor, and the store may be named after it."""
    for at, word in enumerate(words):
        if word.startswith("--store="):
            return [word]
        if word == "--store" and any(words[at + 1 : at + 2]):
            return words[at : at + 2]
    return []
