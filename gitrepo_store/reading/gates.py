"""The policies in force today, which govern every version of an object."""

from weakref import WeakKeyDictionary

from ..disk.manifests import OBJECT, POLICIES
from ..disk.snapshot import Snapshot
from ..disk.stored import StoredObject
from ..model.access import Grant
from ..model.files import File

Grants = tuple[Grant, ...]
_known: "WeakKeyDictionary[StoredObject, Gates]" = WeakKeyDictionary()


class Gates:
    """The policies of all versions since someone last released the object.

    A reader must pass them all, so a restriction holds at once and an opening only once released. A cascade
    is nobody's decision about this object, so it does not count as a release here.
    """

    def __init__(self, stored: StoredObject) -> None:
        self.object: list[Grants] = []
        self._by_path: dict[str, set[Grants]] = {}
        self._by_content: dict[str, set[Grants]] = {}
        seen: set[str | None] = {None}
        for commit in stored.walk():
            snapshot = stored.snapshot() if commit is stored.latest else Snapshot(stored.repository, commit.tree)
            if (oid := snapshot.object_at((OBJECT,))) not in seen:
                seen.add(oid)
                policy = snapshot.description.policy
                if policy is not None and policy not in self.object:
                    self.object.append(policy)
            if (oid := snapshot.object_at((POLICIES,))) not in seen:
                seen.add(oid)
                self._add_file_policies(snapshot)
            if not stored.revisions or (commit.number in stored.released and commit.version.system != "cascade"):
                break

    @classmethod
    def of(cls, stored: StoredObject) -> "Gates":
        if stored not in _known:
            _known[stored] = cls(stored)
        return _known[stored]

    def for_file(self, path: str, file: File) -> list[Grants]:
        return [*self.object, *self._by_path.get(path, ()), *self._by_content.get(file.sha256 or "", ())]

    def _add_file_policies(self, snapshot: Snapshot) -> None:
        for path, policy in snapshot.policies.items():
            self._by_path.setdefault(path, set()).add(policy.grants)
            for sha256 in policy.contents:
                self._by_content.setdefault(sha256, set()).add(policy.grants)
