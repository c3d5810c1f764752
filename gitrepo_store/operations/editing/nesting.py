"""Keeping containers free of cycles, and within the limit on their depth."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from ...errors import InputError
from ...index.database import Connection
from ...index.membership import above, below
from ...open_store import OpenStore


def check_nesting(store: OpenStore, object_id: str, members: Sequence[str], parents: Sequence[str]) -> None:
    """Refuse new `members`, or the `parents` that an object now names, if they close a cycle or nest too deep.

    The caller holds the structure lock.
    """

    def check(connection: Connection) -> None:
        def upwards(each: str) -> list[str]:
            own = each == object_id
            return [*above(connection, each, own=not own), *(parents if own else ())]

        levels = list(_levels(store, object_id, upwards))
        ancestors = {object_id}.union(*levels)
        if looping := [each for each in members if each in ancestors]:
            relation = "itself" if looping[0] == object_id else f"{looping[0]}, whose draft or revision contains it"
            raise InputError(
                f"{object_id} cannot contain {relation}: that would be a cycle.", code="cycle", facts={"id": object_id}
            )
        if any(object_id in level for level in levels):
            raise InputError(
                f"{object_id} cannot be a member of itself or of what it contains: that would be a cycle.",
                code="cycle",
                facts={"id": object_id},
            )

        def downwards(each: str) -> list[str]:
            # What it held before was within the limit, unless the object is being hung lower.
            return (
                [*members, *(below(connection, each) if parents else ())]
                if each == object_id
                else below(connection, each)
            )

        if len(levels) + sum(1 for _ in _levels(store, object_id, downwards)) > store.limits.container_depth:
            raise store.limits.exceeded("container_depth", f"The nesting of {object_id}")

    store.index.query(check)


def _levels(store: OpenStore, start: str, neighbours: Callable[[str], Iterable[str]]) -> Iterator[set[str]]:
    """What lies one step away, then two, and so on. It ends at a cycle, which an import may have brought."""
    level, seen = {start}, {start}
    for steps in range(store.limits.container_depth + 1):
        level = {found for each in level for found in neighbours(each)}
        seen |= level
        if not level or steps >= len(seen):
            return
        yield level
