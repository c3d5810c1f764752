"""Fitting text to a width. Lines end only at spaces, so that any id, path or digest can be copied whole."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TextIO

GAP = "  "
USUAL_WIDTH = 80


def terminal_width(stream: TextIO) -> int | None:
    """None if `stream` is no terminal."""
    if not stream.isatty():
        return None
    try:
        return os.get_terminal_size(stream.fileno()).columns or USUAL_WIDTH
    except OSError:
        return USUAL_WIDTH


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def padded(text: str, width: int) -> str:
    return text + " " * (width - width_of(text))


def words(text: str) -> list[str]:
    """Each with the spaces before it."""
    return re.findall(" *[^ ]+", text.rstrip(" "))


def wrapped(text: str, width: int | None) -> list[str]:
    """A word that is wider than `width` gets a line to itself."""
    if width is None or width_of(text) <= width:
        return [text]
    lines, used = [""], 0
    for word in words(text):
        if used and used + width_of(word) > width:
            lines.append("")
            word, used = word.lstrip(" "), 0
        lines[-1] += word
        used += width_of(word)
    return lines


def labelled(pairs: Sequence[tuple[str, str]], width: int, label_width: int | None = None) -> Iterator[str]:
    """Texts in a column beside their labels. What is too wide for its side starts a line of its own."""
    if label_width is None:
        label_width = max((each for label, _ in pairs if (each := width_of(label)) <= width * 2 // 5), default=0)
    indent = label_width + len(GAP)
    for label, text in pairs:
        lines = wrapped(text, width - indent)
        if width_of(label) > label_width or indent + width_of(lines[0]) > width:
            yield from wrapped(label, width)
        else:
            yield (padded(label, indent) + lines.pop(0)).rstrip()
        yield from (" " * min(indent, width - width_of(line)) + line for line in lines if line)
