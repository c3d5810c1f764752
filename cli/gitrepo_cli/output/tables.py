"""Tables. On a terminal they fit its width; anywhere else each row is one line."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

from .escaping import for_terminal
from .text import one_line
from .wrapping import GAP, labelled, padded, terminal_width, width_of, words, wrapped

if TYPE_CHECKING:
    from gitrepo_store import ObjectRecord

_Rows = Sequence[Sequence[str]]
_MOST_PADDING = 60
_NEVER_WRAPPED = 10  # such as a size with its unit
_NARROWEST_PROSE = 16


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Aligned columns, without those that are empty throughout. No rows give no lines."""
    cells = [[one_line(value) for value in row] for row in rows]
    used = [at for at in range(len(headings)) if any(row[at] for row in cells)]
    cells = [[row[at] for at in used] for row in ([heading.upper() for heading in headings], *cells)]
    if not used:
        return
    if width := terminal_width(sys.stdout):
        yield from fitted([[_as_shown(cell) for cell in row] for row in cells], width)
    else:
        widths = [min(max(map(width_of, column)), _MOST_PADDING) for column in zip(*cells, strict=True)]
        yield from (_line(row, widths) for row in cells)


def facts(pairs: Iterable[tuple[str, object]]) -> Iterator[str]:
    """Names beside their values, without those that have none."""
    shown = [(one_line(name), text) for name, value in pairs if (text := one_line(value))]
    if width := terminal_width(sys.stdout):
        return labelled([(_as_shown(name), _as_shown(text)) for name, text in shown], width)
    longest = max((len(name) for name, _ in shown), default=0)
    return (f"{name:{longest}}{GAP}{text}" for name, text in shown)


def caption(text: str) -> list[str]:
    """A sentence above or below a table."""
    width = terminal_width(sys.stdout)
    return wrapped(_as_shown(one_line(text)) if width else text, width)


def object_table(records: Iterable["ObjectRecord"]) -> Iterator[str]:
    return table(
        ("id", "version", "status", "pid", "kind", "title"),
        ((r.id, r.version, r.status, r.pid, "container" if r.container else "", r.title) for r in records),
    )


def fitted(rows: _Rows, width: int) -> Iterator[str]:
    """The first row has the headings. If the columns cannot stand side by side, each row becomes a block."""
    columns = [set(column) for column in zip(*rows, strict=True)]
    widths = _column_widths(columns, width - len(GAP) * (len(columns) - 1))
    if widths is None:
        yield from _blocks(rows[0], rows[1:], width)
        return
    for row in rows:
        for *first, last in zip_longest(*map(wrapped, row, widths), fillvalue=""):
            if width_of(last) <= widths[-1]:
                yield _line([*first, last], widths)
            else:  # such as a long URL, which gets the next line and reaches back under the other columns
                yield from filter(None, [_line(first, widths), " " * (width - width_of(last)) + last])


def _column_widths(columns: Sequence[set[str]], room: int) -> list[int] | None:
    wanted = [max(map(width_of, column)) for column in columns]
    if sum(wanted) <= room:
        return wanted
    widths = list(map(_least_width, columns, wanted))
    if sum(widths) > room:
        # A few long words in the last column do not cost the whole table, if half the room is left for it.
        rest = room - sum(widths[:-1])
        return [*widths[:-1], rest] if rest >= max(room // 2, _NARROWEST_PROSE) else None
    # The narrowest grow first, so that a date is whole before a message is.
    for _ in range(room - sum(widths)):
        widths[min((at for at, most in enumerate(wanted) if widths[at] < most), key=widths.__getitem__)] += 1
    # What a column cannot use, as its lines end at spaces, goes to the one with the longest text.
    widths = [
        max(width_of(line) for cell in column for line in wrapped(cell, width))
        for column, width in zip(columns, widths, strict=True)
    ]
    widths[wanted.index(max(wanted))] += room - sum(widths)
    return widths


def _least_width(column: set[str], wanted: int) -> int:
    if wanted <= _NEVER_WRAPPED:
        return wanted
    # Only a cell's first word keeps the spaces before it, which show the depth of a member.
    longest = max(width_of(word.lstrip(" ") if at else word) for cell in column for at, word in enumerate(words(cell)))
    return max(longest, min(wanted // 3, _NARROWEST_PROSE))


def _blocks(headings: Sequence[str], rows: _Rows, width: int) -> Iterator[str]:
    for number, row in enumerate(rows):
        if number:
            yield ""
        pairs = [(heading, cell) for heading, cell in zip(headings, row, strict=True) if cell]
        yield from labelled(pairs, width, max(map(len, headings)))


def _line(cells: Sequence[str], widths: Sequence[int]) -> str:
    return GAP.join(map(padded, cells, widths)).rstrip()


def _as_shown(text: str) -> str:
    """Escapes take room, so they are made before anything is measured."""
    return for_terminal(text, sys.stdout.encoding)
