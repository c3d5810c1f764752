"""Standard output and standard error. All that a command prints passes through here."""

import sys
from collections.abc import Iterable

from .escaping import Notation, for_terminal, stream_for_terminal, without_controls


def say(line: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    if sys.stdout.isatty():
        line = for_terminal(line, encoding)
    sys.stdout.write(without_controls(line).encode(encoding, "backslashreplace").decode(encoding) + "\n")


def tell(message: str, end: str = "\n") -> None:
    """Write to standard error, which is for people wherever it goes."""
    sys.stderr.write(for_terminal(message, sys.stderr.encoding or "utf-8") + end)
    sys.stderr.flush()


def write(chunks: Iterable[bytes], notation: Notation = "text") -> None:
    """A pipe or a file gets the exact bytes. A terminal gets escapes, spelled so that the document stays valid."""
    sys.stdout.flush()
    on_terminal = sys.stdout.isatty()
    for chunk in stream_for_terminal(chunks, sys.stdout.encoding, notation) if on_terminal else chunks:
        sys.stdout.buffer.write(chunk)
        if on_terminal:
            sys.stdout.buffer.flush()
