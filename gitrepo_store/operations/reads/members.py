"""Listing a container's members."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from ...access.visible_lists import ask
from ...access.visible_object import check_open, check_stands, for_object, member_commit
from ...access.visible_version import VisibleVersion
from ...errors import AccessError, DamageError, GoneError, InputError
from ...model.members import Member
from ...model.results import MemberRecord


def member_list(visible: VisibleVersion, recursive: bool, offset: int, limit: int | None) -> list[MemberRecord]:
    if offset < 0 or (limit or 0) < 0:
        raise InputError("An offset or a limit cannot be negative.")
    page = slice(offset, None if limit is None else offset + limit)
    if recursive:
        return list(islice(_descend(visible), page.start, page.stop))
    return [_open_member(visible, member, 1)[0] for member in _members(visible)[page]]


def _members(visible: VisibleVersion) -> list[Member]:
    listed = visible.members
    if not visible.floating:
        return listed
    listed = [member for member in listed if not member.live]
    named = ask(visible.store, visible.audience, lambda queries: queries.children(visible.id))
    known = {member.id for member in listed}
    return listed + [Member(object_id, live=True) for object_id in named if object_id not in known]


def _descend(top: VisibleVersion) -> Iterator[MemberRecord]:
    """Depth first. What several containers share is listed under each, and opened under the first."""
    opened = {(top.id, top.commit.number)}
    stack = [(top, iter(_members(top)))]
    while stack:
        parent, members = stack[-1]
        member = next(members, None)
        if member is None:
            stack.pop()
            continue
        record, visible = _open_member(parent, member, len(stack))
        yield record
        if visible is not None and (visible.id, visible.commit.number) not in opened:
            opened.add((visible.id, visible.commit.number))
            stack.append((visible, iter(_members(visible))))


def _open_member(parent: VisibleVersion, member: Member, depth: int) -> tuple[MemberRecord, VisibleVersion | None]:
    try:
        return _read_member(parent, member, depth)
    except DamageError:  # it must not take its containers with it
        return _unseen(parent, member, depth, "damaged")


def _unseen(parent: VisibleVersion, member: Member, depth: int, status: str) -> tuple[MemberRecord, None]:
    record = MemberRecord(
        id=member.id, parent=parent.id, depth=depth, status=status, fixed=member.version is not None, live=member.live,
        revision=member.revision,
    )  # fmt: skip
    return record, None


def _read_member(parent: VisibleVersion, member: Member, depth: int) -> tuple[MemberRecord, VisibleVersion | None]:
    store, audience = parent.store, for_object(parent.store, parent.audience, member.id)
    fixed, unseen = member.version is not None, partial(_unseen, parent, member, depth)
    stored = store.objects.load(member.id)
    if stored is None:
        return unseen("purged" if store.objects.tombstone(member.id) else "absent")
    # A draft of the container follows its floating members; a revision shows what it pinned.
    released = parent.stored.revisions.of(parent.commit.number)
    pinned = member.revision is not None and released is not None
    cited = None if parent.floating else released
    unpinned = cited is not None and member.revision is None
    commit = member_commit(stored, member, audience, pinned=pinned, cited=cited)
    if commit is None:
        return unseen("absent")
    try:
        check_open(stored, audience)
        check_stands(stored, commit, audience)
    except (GoneError, AccessError) as error:
        return unseen("withdrawn" if isinstance(error, GoneError) else "restricted")
    visible = VisibleVersion(store, stored, commit, audience, floating=parent.floating and not fixed)
    version, description = visible.record(), visible.description
    return MemberRecord(
        id=member.id,
        parent=parent.id,
        depth=depth,
        status="unpinned" if unpinned else version.status,
        fixed=fixed,
        live=member.live,
        version=version.version,
        revision=None if unpinned else version.revision,
        pid=None if unpinned else version.pid,
        title=visible.title,
        container=description.container,
    ), visible
