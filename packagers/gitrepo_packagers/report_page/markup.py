"""Tables and charts as HTML. Every value is escaped here."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from html import escape
from typing import NamedTuple

from gitrepo_store.model.text import xml_safe

MOST_ROWS = 500
_BAR_HEIGHT, _LABEL_WIDTH, _BAR_WIDTH, _WIDTH, _MOST_LABEL = 26, 320, 330, 750, 38


class Bar(NamedTuple):
    """`tone` is a class of the style sheet."""

    label: str
    amount: int
    shown: str = ""
    tone: str = "plain"


def text(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else escape(xml_safe(str(value)))


def paragraph(words: str) -> str:
    return f"<p>{text(words)}</p>\n"


def figures(pairs: Iterable[tuple[str, object]]) -> str:
    return f"<dl>{''.join(f'<div><dt>{text(name)}</dt><dd>{text(value)}</dd></div>' for name, value in pairs)}</dl>\n"


def table(caption: str, headings: Sequence[str], rows: Sequence[Sequence[object]], command: str) -> str:
    """A long one is cut off, and names the `command` that gives it whole."""
    if not rows:
        return ""
    used = [at for at in range(len(headings)) if any(row[at] not in (None, "") for row in rows[:MOST_ROWS])]
    styles = {at: _style(headings[at], next(row[at] for row in rows if row[at] not in (None, ""))) for at in used}

    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}{styles[at]}><bdi>{text(cells[at])}</bdi></{tag}>' for at in used)}</tr>\n"

    body = "".join(line("td", row) for row in rows[:MOST_ROWS])
    rest = paragraph(f"These are {MOST_ROWS} of {len(rows):,}. For all, run: {command}") * (len(rows) > MOST_ROWS)
    content = f"<caption>{text(caption)}</caption>\n<thead>{line('th', headings)}</thead>\n<tbody>{body}</tbody>"
    return f'<div class="wide" tabindex="0"><table>{content}</table></div>\n{rest}'


def chart(caption: str, bars: Sequence[Bar]) -> str:
    """Each bar has its figure beside it, so that nothing is told by length or colour alone."""
    if not (most := max((bar.amount for bar in bars), default=0)):
        return ""
    shapes = []
    for number, bar in enumerate(bars):
        top, length = number * _BAR_HEIGHT, round(_BAR_WIDTH * bar.amount / most) or int(bar.amount > 0)
        label = bar.label if len(bar.label) <= _MOST_LABEL else f"{bar.label[: _MOST_LABEL - 1]}…"
        shapes.append(
            f'<text x="{_LABEL_WIDTH - 10}" y="{top + 17}" text-anchor="end">{text(label)}</text>'
            f'<rect class="{bar.tone}" x="{_LABEL_WIDTH}" y="{top + 3}" width="{length}" height="20" rx="2"/>'
            f'<text x="{_LABEL_WIDTH + length + 8}" y="{top + 17}">{text(bar.shown or bar.amount)}</text>\n'
        )
    said = "; ".join(f"{text(bar.label)}: {text(bar.shown or bar.amount)}" for bar in bars)
    start = f'<svg viewBox="0 0 {_WIDTH} {len(bars) * _BAR_HEIGHT}" role="img" aria-label="{said}">'
    return f"<figure><figcaption>{text(caption)}</figcaption>\n{start}\n{''.join(shapes)}</svg></figure>\n"


def _style(heading: str, sample: object) -> str:
    if isinstance(sample, int) or heading == "Size":
        return ' class="number"'
    return ' class="date"' if isinstance(sample, date) else ""
