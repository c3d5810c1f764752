"""The policies in force today, which govern every version of an object."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from ..errors import listing
from .files import File
from .history import History, Revision, Version
from .policies import Audience, FilePolicy, Grant, Policy, admits, has_embargo, without_embargo
from .state import update
from .times import now

Grants = tuple[Grant, ...]
# By path. The object's own policy is under the empty one.
Policies = Mapping[str, FilePolicy]


class EffectivePolicy:
    """The policies of all versions since someone last released the object.

    A reader must pass them all, so a restriction holds at once and an opening only once released. A forced
    revision is nobody's decision about a draft's policies, so it ends none but the embargo that it lifts.
    `revisions` leave out those that were withdrawn, so what one of them opened is closed again.

    `versions` run from the latest backwards. `policies` gives those of a version by its number.
    """

    def __init__(
        self, versions: Iterable[Version], revisions: Sequence[Revision], policies: Callable[[int], Policies]
    ) -> None:
        self.object: list[Grants] = []
        self._by_path: dict[str, set[Grants]] = {}
        self._by_content: dict[str, set[Grants]] = {}
        self._lifted_paths: set[str] = set()
        self._lifted_contents: set[str] = set()
        forced = {revision.version: revision.forced for revision in revisions}
        added, continued = None, False
        for version in versions:
            number = version.number
            if (current := policies(number)) is not added:
                self._add(added := current)
            if not forced or forced.get(number) is False:
                break
            if version.system == "embargo" and (earlier := [each for each in forced if each < number]):
                # It took the revision before it, and the draft went on in the version after it.
                self._note_lifted(policies(max(earlier)), current)
                self._note_lifted(policies(number - 1), policies(number + continued))
            continued = version.system == "draft"

    @classmethod
    def of_history(cls, history: History) -> "EffectivePolicy":
        revisions = history.standing or history.revisions
        decided = (revision.version for revision in revisions if not revision.forced)
        first = max(decided, default=0 if history.revisions else history.versions[-1].number)
        own: Policy = None
        files: dict[str, FilePolicy] = {}
        current: Policies | None = None
        by_number: dict[int, Policies] = {}
        for version in history.versions:
            changes = version.changes
            own = changes.description.policy if changes.description else own
            update(files, changes.policies)
            if version.number >= first:
                if current is None or changes.description or changes.policies:
                    current = with_own(files, own)
                by_number[version.number] = current
        return cls(reversed(history.versions), revisions, lambda number: by_number.get(number, {}))

    @property
    def has_files(self) -> bool:
        """Whether any file has a policy of its own."""
        return bool(self._by_path)

    def for_file(self, path: str, file: File) -> list[Grants]:
        """All that a reader of the file must pass."""
        return [*self.object, *self.of_file(path, file)]

    def of_file(self, path: str, file: File) -> list[Grants]:
        return sorted({*self._by_path.get(path, ()), *self._by_content.get(file.content_key or "", ())}, key=repr)

    def beyond(self, policies: Policies) -> list[str]:
        """The paths that are still held by a policy other than theirs in `policies`."""
        held = {"": set(self.object)} | self._by_path
        return sorted(
            p for p, in_force in held.items() if in_force - ({policies[p].grants} if p in policies else set())
        )

    def _add(self, policies: Policies) -> None:
        for path, policy in policies.items():
            # A file may have had another name before its embargo was lifted.
            renamed = path not in self._by_path and not self._lifted_contents.isdisjoint(policy.contents)
            grants = without_embargo(policy.grants) if path in self._lifted_paths or renamed else policy.grants
            if grants is None:
                continue
            if path:
                self._by_path.setdefault(path, set()).add(grants)
            elif grants not in self.object:
                self.object.append(grants)
            for key in policy.contents:
                self._by_content.setdefault(key, set()).add(grants)

    def _note_lifted(self, before: Policies, after: Policies) -> None:
        for path, policy in before.items():
            if has_embargo(policy.grants) and not (path in after and has_embargo(after[path].grants)):
                self._lifted_paths.add(path)
                self._lifted_contents.update(policy.contents)


def is_closed(in_force: Iterable[Policy]) -> bool:
    """Whether these policies keep the anonymous public out today."""
    return not admits(in_force, Audience(), now().date())


def still_open(ours: EffectivePolicy, files: Iterable[tuple[str, File]], source: History) -> str:
    """For the refusal of a source: what it keeps from the public, and `ours` show of the released `files`."""
    if is_closed(ours.object):
        return ""
    theirs = EffectivePolicy.of_history(source)
    if source.withdrawal or is_closed(theirs.object):
        return " The source keeps the object from the public, but here it is still open."
    paths = [
        repr(p) for p, file in files if is_closed(theirs.of_file(p, file)) and not is_closed(ours.of_file(p, file))
    ]
    return f" The source restricts files that are still open here:{listing(sorted(paths))}" if paths else ""


def with_own(files: Policies, own: Policy) -> Policies:
    return {**files, **({} if own is None else {"": FilePolicy(own)})}
