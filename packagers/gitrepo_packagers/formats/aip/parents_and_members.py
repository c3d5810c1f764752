"""An object's parents and members as DSpace should see them: released, and named by their handles."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from gitrepo_store import Audience, DamageError, GitrepoError, GoneError, NotFoundError, Store, View
from gitrepo_store.packaging import Member

T = TypeVar("T")


class Relative(NamedTuple):
    """A released parent or member that has a handle."""

    id: str
    handle: str
    container: bool
    properties: Mapping[str, str]


def handle_of(pids: Sequence[str], floating: Sequence[str], revision: int, *, container: bool) -> str | None:
    """DSpace has versions of items only. So a container goes by the handle that all its revisions share."""
    fixed, shared = (next((p[4:] for p in each if p.startswith("hdl:")), None) for each in (pids, floating))
    return (shared or (fixed and fixed.removesuffix(f".{revision}"))) if container else fixed


def container_type(properties: Mapping[str, str], holds_containers: bool) -> str:
    """A site or community that came from DSpace stays one, even while it is empty."""
    former = properties.get("dspace-type", "").upper()
    return former if former in ("SITE", "COMMUNITY") else "COMMUNITY" if holds_containers else "COLLECTION"


class ParentsAndMembers:
    """Looks up the parents and members of one object."""

    def __init__(self, view: View, object_id: str) -> None:
        self._view, self._id = view, object_id
        self._released = view.view(Audience(unrestricted=True)) if isinstance(view, Store) else view

    def parents(self) -> list[Relative]:
        return list(self._relatives(record.id for record in self._ask(lambda view: view.member_of(self._id))))

    def collections(self) -> list[Relative]:
        """An item's parents, without those that hold another of them and so are communities."""
        parents = self.parents()
        above = {each.id for p in parents for each in self._released.member_of(p.id)} if len(parents) > 1 else set()
        return [parent for parent in parents if parent.id not in above] or parents

    def members(self, pinned: Iterable[Member]) -> list[Relative]:
        """With those that name the container as their parent, unless damage to one hides the list."""
        try:
            ids = [record.id for record in self._ask(lambda view: view.member_list(self._id))]
        except DamageError:
            ids = [member.id for member in pinned]
        return list(self._relatives(ids))

    def type_of(self, relative: Relative) -> str:
        if not relative.container:
            return "ITEM"
        try:
            nested = any(member.container for member in self._released.member_list(relative.id))
        except DamageError:
            nested = False
        return container_type(relative.properties, nested)

    def _ask(self, question: Callable[[View], list[T]]) -> list[T]:
        try:
            return question(self._released)
        except GoneError:  # it is withdrawn, and only the staff's view knows its place
            return question(self._view)
        except NotFoundError:
            return []

    def _relatives(self, ids: Iterable[str]) -> Iterator[Relative]:
        for object_id in ids:
            try:
                details = self._released.show(object_id)
            except GitrepoError:  # a relative that is unreleased, gone or damaged must not stop a backup
                continue
            if handle := handle_of(details.pids, details.floating, details.revision or 0, container=details.container):
                yield Relative(object_id, handle, details.container, details.properties)
