"""Differences as text."""

from collections.abc import Iterable, Iterator, Sequence

from gitrepo_store import Change

from .text import one_line


def change_lines(changes: Iterable[Change]) -> Iterator[str]:
    for change in changes:
        name = "of the object" if (change.part, change.name) == ("policy", ".") else one_line(change.name)
        if change.kind == "renamed":
            yield f"renamed  {change.part} {one_line(change.old[0])} -> {name}"
            continue
        yield f"{change.kind:8} {change.part} {name}"
        # Of a file, digests and sizes say little beside its lines, and nothing when it comes or goes.
        if change.part not in ("file", "record") or (change.kind == "changed" and not change.lines):
            yield from value_lines(change.old, change.new)
        yield from (f"    {line}" for line in change.lines)


def value_lines(old: Sequence[str], new: Sequence[str]) -> Iterator[str]:
    reordered = set(old) == set(new)
    yield from (f"    - {one_line(value)}" for value in old if reordered or value not in new)
    yield from (f"    + {one_line(value)}" for value in new if reordered or value not in old)
