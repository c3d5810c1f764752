"""An object's revisions. A tag is read when it is first needed, so thousands cost a command little."""

from bisect import bisect_left
from collections.abc import Callable, Container, Iterable, Sequence
from typing import overload

from ..model.history import Revision


class Revisions(Sequence[Revision]):
    """Oldest first. Their versions rise with their numbers."""

    def __init__(self, numbers: Iterable[int], read: Callable[[int], tuple[Revision, str]]) -> None:
        self._numbers, self._read = sorted(numbers), read
        self._known: dict[int, tuple[Revision, str]] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Revision: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Revision]: ...
    def __getitem__(self, index: int | slice) -> Revision | Sequence[Revision]:
        if isinstance(index, slice):
            return [self._tag(number)[0] for number in self._numbers[index]]
        return self._tag(self._numbers[index])[0]

    def without(self, numbers: Container[int]) -> "Revisions":
        return Revisions((number for number in self._numbers if number not in numbers), self._tag)

    def before(self, number: int) -> int | None:
        """The number of the revision before this one."""
        at = bisect_left(self._numbers, number)
        return self._numbers[at - 1] if at else None

    def commit_id(self, revision: Revision) -> str:
        return self._tag(revision.number)[1]

    def of(self, version: int) -> Revision | None:
        found = self.at_or_after(version)
        return found if found and found.version == version else None

    def at_or_after(self, version: int) -> Revision | None:
        at = self._position(version)
        return self[at] if at < len(self) else None

    def bearing_on(self, first: int, last: int) -> Sequence[Revision]:
        """Those of these versions, and the earlier ones back to the last that was not forced."""
        start = max(self._position(first) - 1, 0)
        while start and self[start].forced:
            start -= 1
        return self[start : self._position(last + 1)]

    def _position(self, version: int) -> int:
        if not self or self[-1].version < version:
            return len(self)
        if self[-1].version == version:
            return len(self) - 1
        return bisect_left(self, version, key=lambda revision: revision.version)

    def _tag(self, number: int) -> tuple[Revision, str]:
        if number not in self._known:
            self._known[number] = self._read(number)
        return self._known[number]
