"""What an audience sees of a whole object: whether it exists for them, whether it is open, and which version is meant.

This module and `visible_version` are the one place that filters a read. Lists and searches apply the same rules in
SQL (`index/queries.py`), and a test holds the two equal.
"""

from dataclasses import dataclass, replace

from ..derived.effective_policy import effective_policy
from ..derived.version_records import withdrawal_tombstone
from ..disk.git_objects import TAGS
from ..disk.stored import Commit, StoredObject
from ..errors import AccessError, GoneError
from ..model.effective_policy import Grants
from ..model.files import File
from ..model.history import Revision
from ..model.ids import Reference
from ..model.members import Member
from ..model.policies import STAFF, Audience, admits, includes, opening_day, without_embargo
from ..model.settings import Settings
from ..model.times import now
from ..open_store import OpenStore
from ..tombstone import Tombstone
from .identity import Identity, names_of
from .rights import roles_over


@dataclass(frozen=True, kw_only=True)
class Person(Audience):
    """The audience of someone who may hold granted roles. `for_object` says what it is for one object.

    Attributes:
        elsewhere: What they see where no role holds. None if that is this audience itself.
        releases_only: Their roles show them no drafts.
        works_on: They work on the object, so its policy does not hide it, and its embargo keeps no file from them.
        is_author: They are its depositor or a co-author, whom no embargo binds.
    """

    identity: Identity
    elsewhere: "Person | None" = None
    releases_only: bool = False
    works_on: bool = False
    is_author: bool = False


def audience_of(identity: Identity) -> Audience:
    return Person(**vars(identity.audience), identity=identity) if names_of(identity) else identity.audience


def for_object(store: OpenStore, audience: Audience, object_id: str) -> Audience:
    if not isinstance(audience, Person):
        return audience
    base = audience.elsewhere or audience
    held = roles_over(store, base.identity, object_id)
    if not held - {"depositor"}:
        return base
    return replace(
        base,
        elsewhere=base,
        drafts=not base.releases_only,
        submitters=True,
        unrestricted=base.unrestricted or "curator" in held,
        works_on=True,
        is_author=not held.isdisjoint(("owner", "past-owner", "co-author")),
    )


def without_drafts(audience: Audience) -> Audience:
    if isinstance(audience, Person):
        return replace(audience, drafts=False, releases_only=True)
    return replace(audience, drafts=False)


def without_roles(audience: Audience) -> Audience:
    return Audience(audience.groups, audience.drafts, audience.submitters, audience.unrestricted)


def works_on(audience: Audience) -> bool:
    return isinstance(audience, Person) and audience.works_on


def as_configured(audience: Audience, settings: Settings) -> Audience:
    """With what the store shows to everyone."""
    return replace(audience, submitters=True) if settings.show_submitters else audience


def sees_everything(audience: Audience) -> bool:
    return includes(audience, STAFF)


def load_visible(store: OpenStore, object_id: str, audience: Audience) -> StoredObject | None:
    """The object, or None if the audience must be told that there is none. Raises if it is gone, closed or damaged."""
    stored = store.objects.recent(object_id)
    if stored is None:
        _raise_if_known_absent(store, object_id, audience)
        return None
    if not (stored.confirmed or (stored.checksum_ok and audience.unrestricted)):
        # A lost ref would bring back an older version, or a withdrawn object, and nothing would look wrong. Nor
        # would an older copy of the whole folder, which for outsiders is worth asking the ledger each time.
        stored.confirmed = store.load_checked(stored.id).refs == stored.refs
    if not exists_for(stored, audience):
        return None
    check_open(stored, audience)
    return stored


def check_as_released(store: OpenStore, stored: StoredObject, revision: int | None) -> None:
    """Raise unless a revision, or with None every one, is what the ledger says was released.

    Staff may read an object whose newer refs are lost, but never other bytes under a revision's name.
    """
    if stored.confirmed or (recorded := store.registry.ledger_record(stored.id)) is None:
        return
    known = recorded.settled(stored.refs).refs
    names = [f"{TAGS}{revision}"] if revision else [name for name in {*known, *stored.refs} if name.startswith(TAGS)]
    if any(known.get(name) != stored.refs.get(name) for name in names):
        store.load_checked(stored.id)


def exists_for(stored: StoredObject, audience: Audience) -> bool:
    return audience.drafts or bool(stored.revisions)


def may_know_of(store: OpenStore, object_id: str, audience: Audience) -> bool:
    """Like `exists_for`, but by the ledger, so that it holds for a damaged or purged object too."""
    audience = for_object(store, audience, object_id)
    return audience.drafts or bool((recorded := store.registry.ledger_record(object_id)) and recorded.revision)


def check_stands(stored: StoredObject, commit: Commit, audience: Audience) -> None:
    """Raise if the version is a revision that was withdrawn from the audience."""
    if not audience.drafts and stored.withdrawn_revisions and (tombstone := withdrawal_tombstone(stored, commit)):
        raise GoneError(visible_tombstone(tombstone, audience))


def check_open(stored: StoredObject, audience: Audience) -> None:
    """Raise unless the audience may read the object at all."""
    if not audience.drafts and (tombstone := withdrawal_tombstone(stored)):
        raise GoneError(visible_tombstone(tombstone, audience))
    exempt = audience.unrestricted or works_on(audience)
    if not exempt and not admits(effective_policy(stored).object, audience, now().date()):
        raise denied(stored.id, None, effective_policy(stored).object, audience)


def binding(stored: StoredObject, path: str, file: File, audience: Audience) -> list[Grants]:
    """The policies that this audience must pass to read a file."""
    in_force = effective_policy(stored)
    if not (isinstance(audience, Person) and audience.works_on):
        return in_force.for_file(path, file)
    own = in_force.of_file(path, file)
    policies = (*map(without_embargo, in_force.object), *(map(without_embargo, own) if audience.is_author else own))
    return [policy for policy in policies if policy is not None]


def visible_tombstone(tombstone: Tombstone, audience: Audience) -> Tombstone:
    return tombstone if audience.submitters else replace(tombstone, agent=None, parents=())


def denied(object_id: str, path: str | None, policies: list[Grants], audience: Audience) -> AccessError:
    until = opening_day(policies, audience, now().date())
    subject = object_id if path is None else f"{path} of {object_id}"
    reason = f"is under embargo until {until}" if until else "is restricted"
    return AccessError(f"{subject} {reason}.", until, facts={"id": object_id, "path": path})


def referenced_commit(stored: StoredObject, reference: Reference, audience: Audience, *, by_pid: bool) -> Commit | None:
    """The version that a reference means. A handle or DOI means a revision, whoever asks."""
    moment = reference.moment
    if audience.drafts and not by_pid and reference.revision is None:
        if reference.version is not None:
            revision = stored.revisions.of(reference.version)
            return stored.commit_of(revision) if revision else stored.commit(reference.version)
        return next((c for c in stored.walk() if moment is None or c.version.timestamp <= moment), None)
    floats = (reference.revision, reference.version, moment) == (None, None, None)
    for revision in reversed((floats and stored.standing) or stored.revisions):
        named = reference.revision in (None, revision.number) and reference.version in (None, revision.version)
        if named and (moment is None or revision.timestamp <= moment):
            return stored.commit_of(revision)
    return None


def member_commit(
    stored: StoredObject, member: Member, audience: Audience, *, pinned: bool, cited: Revision | None
) -> Commit | None:
    """The version of a member that its container shows. `cited` is the container's revision, if one was named."""
    if pinned or not audience.drafts:
        # A container that follows its member falls back as the member's own floating handle does.
        follows = member.version is None and not cited and member.revision in stored.withdrawn_revisions
        wanted = None if follows else member.revision
        revisions = stored.revisions if wanted else stored.standing or stored.revisions
        revision = next((r for r in reversed(revisions) if wanted in (None, r.number)), None)
        return stored.commit_of(revision) if revision else None
    if member.version is not None:
        return stored.commit(member.version)
    if cited:  # it had no revision to pin, so staff see it as it was then
        return next((each for each in stored.walk() if each.version.timestamp <= cited.timestamp), stored.commit(1))
    return stored.latest


def _raise_if_known_absent(store: OpenStore, object_id: str, audience: Audience) -> None:
    tombstone = store.objects.tombstone(object_id)
    if tombstone and (audience.drafts or tombstone.pids):
        raise GoneError(visible_tombstone(tombstone, audience))
    recorded = store.registry.ledger_record(object_id)
    if tombstone is None and recorded and (recorded.revision or (audience.drafts and recorded.refs)):
        store.load(object_id)
