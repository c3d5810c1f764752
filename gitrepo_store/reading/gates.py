"""The policies in force today, which govern every version of an object."""

from weakref import WeakKeyDictionary

from ..disk.manifests import OBJECT, POLICIES
from ..disk.snapshot import Snapshot
from ..disk.stored import Commit, StoredObject
from ..model.access import FilePolicy, Grant, has_embargo, without_embargo
from ..model.files import File

Grants = tuple[Grant, ...]
_known: "WeakKeyDictionary[StoredObject, Gates]" = WeakKeyDictionary()
_OBJECT_ITSELF = ""  # among paths


class Gates:
    """The policies of all versions since someone last released the object.

    A reader must pass them all, so a restriction holds at once and an opening only once released. A forced
    revision is nobody's decision about a draft's policies, so it ends none but the embargo that it lifts.
    """

    def __init__(self, stored: StoredObject) -> None:
        self.object: list[Grants] = []
        self._by_path: dict[str, set[Grants]] = {}
        self._by_content: dict[str, set[Grants]] = {}
        self._lifted_paths: set[str] = set()
        self._lifted_contents: set[str] = set()
        seen = set()
        for commit in stored.walk():
            snapshot = stored.snapshot() if commit is stored.latest else Snapshot(stored.repository, commit.tree)
            if (documents := (snapshot.object_at((OBJECT,)), snapshot.object_at((POLICIES,)))) not in seen:
                seen.add(documents)
                self._add(snapshot)
            revision = stored.released.get(commit.number)
            if not stored.revisions or (revision and not revision.forced):
                break
            if commit.version.system == "embargo":
                self._note_lifting(stored, commit)

    @classmethod
    def of(cls, stored: StoredObject) -> "Gates":
        if stored not in _known:
            _known[stored] = cls(stored)
        return _known[stored]

    def for_file(self, path: str, file: File) -> list[Grants]:
        return [*self.object, *self._by_path.get(path, ()), *self._by_content.get(file.sha256 or "", ())]

    def _add(self, snapshot: Snapshot) -> None:
        for path, policy in _policies(snapshot).items():
            # A file may have had another name before its embargo was lifted.
            renamed = path not in self._by_path and not self._lifted_contents.isdisjoint(policy.contents)
            grants = without_embargo(policy.grants) if path in self._lifted_paths or renamed else policy.grants
            if grants is None:
                continue
            if path != _OBJECT_ITSELF:
                self._by_path.setdefault(path, set()).add(grants)
            elif grants not in self.object:
                self.object.append(grants)
            for sha256 in policy.contents:
                self._by_content.setdefault(sha256, set()).add(grants)

    def _note_lifting(self, stored: StoredObject, lifting: Commit) -> None:
        """What was lifted is what the draft and the revision before had under embargo, and their successors lack."""
        released = max((number for number in stored.released if number < lifting.number), default=0)
        following = stored.commit(lifting.number + 1)
        draft = following if following and following.version.system == "draft" else lifting
        for old, new in ((stored.commit(released), lifting), (stored.commit(lifting.number - 1), draft)):
            after = _policies(stored.snapshot(new))
            for path, policy in _policies(stored.snapshot(old)).items() if old else ():
                if has_embargo(policy.grants) and not (path in after and has_embargo(after[path].grants)):
                    self._lifted_paths.add(path)
                    self._lifted_contents.update(policy.contents)


def _policies(snapshot: Snapshot) -> dict[str, FilePolicy]:
    own = snapshot.description.policy
    return snapshot.policies if own is None else snapshot.policies | {_OBJECT_ITSELF: FilePolicy(own)}
