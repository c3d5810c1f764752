"""The cells of a sheet as text, whatever kind of file held them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice

# How much a row looks like a header: whether it says where the objects are, and how many headings are known.
Score = tuple[bool, int]
Scorer = Callable[[list[str]], Score]
NO_HEADER: Score = (False, 0)
_MOST_ROWS_ABOVE_HEADER = 50


@dataclass
class Grid:
    """Rows and columns count from 0. `faults` says, by row and column, why a cell cannot be trusted."""

    rows: list[list[str]]
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def find_header(rows: Iterable[list[str]], score: Scorer) -> tuple[Score, int]:
    """The score and the index of the likeliest header."""
    best = (NO_HEADER, 0)
    for at, row in enumerate(islice(rows, _MOST_ROWS_ABOVE_HEADER)):
        best = max(best, (score(row), at), key=lambda found: found[0])
        if best[0] > (True, 1):
            break
    return best


def column_letters(at: int) -> str:
    return (column_letters(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


def trimmed(text: str) -> str:
    """Without the differences that saving a file makes."""
    return text.replace("\r\n", "\n").replace("\r", "\n").strip()
