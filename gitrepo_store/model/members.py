"""A container's ordered members, and changes to that list."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError


@dataclass(frozen=True, slots=True)
class Member:
    """One entry of a container.

    Attributes:
        id: The member's system id.
        version: The version at which a fixed member stays. None for one that follows its later versions.
        revision: The pinned revision. None while the member has none.
        live: The member names this container as its parent, and was pinned by a release of the container.
    """

    id: str
    version: int | None = None
    revision: int | None = None
    live: bool = False


@dataclass(frozen=True)
class Splice:
    """One replacement in a container's list of members.

    Attributes:
        start: Where it begins in the old list, counted from 0. Other splices of the same version do not shift it.
        remove: How many members go from there.
        add: The members that take their place.
    """

    start: int
    remove: int = 0
    add: tuple[Member, ...] = ()


def splices_between(old: Sequence[Member], new: Sequence[Member]) -> tuple[Splice, ...]:
    """The fewest replacements that turn `old` into `new`, in order."""
    splices = []
    old_from = new_from = 0
    for old_at, new_at in [*_longest_common_run(old, new), (len(old), len(new))]:
        if old_at > old_from or new_at > new_from:
            splices.append(Splice(old_from, old_at - old_from, tuple(new[new_from:new_at])))
        old_from, new_from = old_at + 1, new_at + 1
    return tuple(splices)


def apply_splices(old: Sequence[Member], splices: Sequence[Splice]) -> tuple[Member, ...]:
    members: list[Member] = []
    taken = 0
    for splice in splices:
        if splice.start < taken or splice.remove < 0 or splice.start + splice.remove > len(old):
            raise InputError("A change to the members lies outside the list.")
        members += old[taken : splice.start]
        members += splice.add
        taken = splice.start + splice.remove
    members += old[taken:]
    return tuple(members)


def _longest_common_run(old: Sequence[Member], new: Sequence[Member]) -> list[tuple[int, int]]:
    # Ids are unique, so this is a longest increasing subsequence: n log n, where difflib is quadratic.
    position = {member.id: at for at, member in enumerate(old)}
    ends: list[int] = []
    links: dict[int, tuple[int | None, int]] = {}
    for new_at, member in enumerate(new):
        old_at = position.get(member.id)
        if old_at is not None and (old[old_at] is member or old[old_at] == member):
            length = bisect_left(ends, old_at)
            ends[length : length + 1] = [old_at]
            links[old_at] = (ends[length - 1] if length else None, new_at)
    run = []
    current = ends[-1] if ends else None
    while current is not None:
        previous, new_at = links[current]
        run.append((current, new_at))
        current = previous
    return run[::-1]
