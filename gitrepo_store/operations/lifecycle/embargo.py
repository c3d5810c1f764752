"""Lifting an embargo, which opens what was released and never a draft."""

from dataclasses import replace

from ...access.identity import Identity
from ...access.resolve import locate
from ...access.rights import may
from ...access.visible_object import audience_of
from ...derived.effective_policy import effective_policy
from ...derived.version_records import version_record
from ...disk.snapshot import Snapshot
from ...disk.stored import StoredObject
from ...errors import StateError, listing
from ...model.effective_policy import is_closed
from ...model.history import Changes
from ...model.paths import is_within
from ...model.policies import FilePolicy, has_embargo, without_embargo
from ...model.results import VersionRecord
from ...open_store import OpenStore
from ...transactions.transaction import transaction
from ...util.warnings import warn
from .release import Release
from .review import check_not_superseded, write_refusal


def lift(store: OpenStore, identity: Identity, ref: str, path: str | None, message: str) -> list[VersionRecord]:
    check_not_superseded(visible := locate(store, ref, audience_of(identity)), ref)
    object_id = visible.id
    message = message or "Lift an embargo"  # it becomes public, and the path may be a draft's
    with transaction(store, identity, "set-policy", structure=True) as tx:
        release = Release(tx, message)
        tx.lock(order := release.in_order([object_id]))
        stored = tx.load(object_id, "release")
        if refusal := write_refusal(stored, None):
            raise refusal.error(object_id)
        lifting = _Lifting(stored, path)
        if not stored.standing:
            writer = tx.writer(stored)
            writer.commit(lifting.changes(stored.snapshot()), identity.name, message, system="embargo")
            tx.publish(writer)
            return [version_record(StoredObject(stored.repository, writer.refs))]
        release.force(stored, "embargo", message, lifting.changes)
        for container in order:
            if container != object_id:
                release.cascade(tx.load_container(container))
        records = release.publish()
        if _stays_closed(tx.load(object_id), path):
            told = f"{path or object_id} stays closed by another policy. An opening holds once it is released."
            warn("still-closed", told, id=object_id, path=path)
        return records


def lifts_as_depositor(store: OpenStore, identity: Identity, ref: str, path: str | None) -> bool:
    """A depositor releases nothing, so they remove an embargo by an edit. Raises if there is none."""
    visible = locate(store, ref, audience_of(identity))
    if may(store, identity, "set-policy", visible.id) or not may(store, identity, "set-embargo", visible.id):
        return False
    _Lifting(visible.stored, path)
    return True


def _stays_closed(stored: StoredObject, path: str | None) -> bool:
    in_force, released = effective_policy(stored), stored.snapshot(stored.latest_released)
    file = released.file(path) if path else None
    return is_closed(in_force.for_file(path, file) if path and file else in_force.object)


class _Lifting:
    def __init__(self, stored: StoredObject, path: str | None) -> None:
        self._path = path
        latest = stored.snapshot()
        # A draft may have renamed the file, and then the released version knows it by its content alone.
        chosen = (policy for name, policy in latest.policies.items() if path and is_within(name, path))
        self._contents = {sha256 for policy in chosen for sha256 in policy.contents}
        self._latest = latest
        states = [
            latest,
            *(stored.snapshot(stored.commit_of(revision)) for revision in stored.standing[-1:]),
        ]
        if not any(map(self.changes, states)):
            embargoed = sorted(name for name, policy in latest.policies.items() if has_embargo(policy.grants))
            hint = f" These files are, and can be named with --file:{listing(embargoed)}" if embargoed else ""
            raise StateError(
                f"{f'{path} of ' if path else ''}{stored.id} is not under embargo.{hint}",
                code="no-embargo",
                facts={"id": stored.id, "path": path},
            )

    def changes(self, snapshot: Snapshot) -> Changes:
        description = snapshot.description
        if self._path is None:
            lifted = replace(description, policy=without_embargo(description.policy))
            return Changes(description=None if lifted == description else lifted)
        policies: dict[str, FilePolicy | None] = {}
        for name, policy in snapshot.policies.items():
            renamed = name not in self._latest.policies and not self._contents.isdisjoint(policy.contents)
            if has_embargo(policy.grants) and (is_within(name, self._path) or renamed):
                grants = without_embargo(policy.grants)
                policies[name] = None if grants is None else replace(policy, grants=grants)
        return Changes(policies=policies)
