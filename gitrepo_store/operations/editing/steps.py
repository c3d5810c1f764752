"""The single changes that an edit can make to its pending version."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...disk.snapshot import Snapshot, changed_entries
from ...errors import ConflictError, InputError, NotFoundError, StateError
from ...model.fields import Field, FieldValue, language_tag, plain_field
from ...model.files import File
from ...model.history import Changes, History
from ...model.members import Member
from ...model.paths import check_path, is_within, parents
from ...model.policies import PUBLIC_GROUP, FilePolicy, Grant, Policy, is_narrower, strictest
from ...model.relations import HAS_MEMBER, Relation, field_of, subject_uri
from ...model.state import State, covering
from ...model.text import check_xml_text
from ..reads.diff import renames
from ..worktree.scan import differing
from .file_history import FileHistory
from .pending_version import PendingVersion


def put(pending: PendingVersion, files: Mapping[str, File], facts: Mapping[str, Any]) -> None:
    for path, file in files.items():
        _check_room(pending, path, file)
        pending.put(path, file)
    describe_files(pending, files, facts)


def describe_files(pending: PendingVersion, paths: Iterable[str], facts: Mapping[str, Any]) -> None:
    for path in paths if facts else ():
        if (file := pending.file(path)) and file.storage != "folder":
            pending.files[path] = replace(file, **_checked(facts, "bundle"))


def rm(pending: PendingVersion, paths: Sequence[str]) -> None:
    for path in paths:
        pending.files.update(dict.fromkeys(pending.entries_at(path.rstrip("/"))))


def mv(pending: PendingVersion, source: str, target: str) -> None:
    found = pending.entries_at(source)
    if target.endswith("/"):
        target += source.rpartition("/")[2]
    if is_within(check_path(target, pending.limits), source):
        raise InputError(f"{source!r} cannot be moved into itself.")
    if pending.under(target):
        raise ConflictError(
            f"{target!r} exists already. Remove it first, or end the name with / to move into it.",
            code="path-taken",
            facts={"path": target},
        )
    for path, file in found.items():
        new = check_path(target + path.removeprefix(source), pending.limits)
        _check_room(pending, new, file)
        pending.move(path, new)


def describe(pending: PendingVersion, facts: Mapping[str, Any]) -> None:
    if facts.get("state", "active") not in ("active", "inactive", "deleted"):
        raise InputError(f"{facts['state']!r} is no state. Use active, inactive or deleted.")
    if facts.get("container") is False and pending.members:
        raise StateError(f"{pending.name} has members, so it stays a container.")
    if facts.get("label", pending.description.label) != pending.description.label:
        metadata = pending.metadata()
        if metadata.documents and metadata.title == facts["label"].strip() and pending.fields("dc.title"):
            pending.settled.add("dc.title")  # it would now pass for a mere label
    pending.description = replace(pending.description, **_checked(facts, "content_model"))


def apply_checkout(
    pending: PendingVersion, changes: Mapping[str, File | None], origin: Snapshot, checked_out: Snapshot
) -> None:
    """Make a checkout's changes on another version, where someone may have renamed or changed the same files."""
    removed = {path: old for path, file in changes.items() if file is None and (old := checked_out.file(path))}
    fresh = {path: file for path, file in changes.items() if file and file.has_content and not pending.file(path)}
    sources = renames(removed, {path: file for path, file in fresh.items() if not checked_out.file(path)})
    pending.apply(changes, origin)
    for path, file in fresh.items():
        old = checked_out.file(source := sources.get(path, path))
        if old and old.has_content and path not in pending.origins:  # it would arrive as a new file, open to all
            pending.files[path] = old.with_content(file)
            held = (each.grants for each in pending.policies.values() if old.content_key in each.contents)
            own = (each.grants for each in (checked_out.policies.get(source), pending.policies.get(path)) if each)
            if (grants := strictest([*held, *own])) is not None:
                _set_file_policy(pending, {path: grants})


def apply_checked(pending: PendingVersion, changes: Mapping[str, File | None]) -> None:
    """Make changes that may not have come from one folder, so that a file may lie in another's way."""
    pending.apply(changes, pending.base)
    check_tree(pending, changes)


def check_tree(pending: PendingVersion, changes: Mapping[str, File | None]) -> None:
    for path, file in changes.items():
        if file:
            _check_room(pending, path, file)


def spooled(state: State, history: History, pending: PendingVersion) -> State:
    """`state`, with its content checked and in the edit's spool."""
    for _, path, file in changed_entries(Changes(files=state.files, records=state.records)):
        check_path(path, pending.limits)
        sha256 = file and file.sha256
        if sha256 and sha256 not in pending.spool and pending.spool.add(history.read(sha256)).sha256 != sha256:
            raise InputError(f"The content of {path} does not match its SHA-256 {sha256}.")
    return state


def load(pending: PendingVersion, state: State, keep_files: bool = False) -> None:
    changes = differing(state.files, pending.under(""))
    apply_checked(pending, {path: file for path, file in changes.items() if file or not keep_files})
    for path, file in state.files.items():
        if not file.has_content:
            pending.put(path, file)
    for name, record in state.records.items():
        if name != "DC" or not pending.fields("dc.title"):  # a source's scant DC must not undo someone's cataloguing
            pending.put_record(name, record)
    for path, policy in state.policies.items():
        own = pending.policies.get(path)
        _set_file_policy(pending, {path: _narrowed(own.grants if own else None, policy.grants)})
    pending.description = replace(
        pending.description, policy=_narrowed(pending.description.policy, state.description.policy)
    )


def _narrowed(own: Policy, offered: Policy) -> Policy:
    """A source may close what is here, and never opens it."""
    return own if is_narrower(own, offered) else strictest([own, offered])


def checked_language(language: str | None) -> str | None:
    if language and not language_tag(language):
        raise InputError(f"{language!r} is not a language tag, such as en or de-CH.")
    return language_tag(language)


def set_field(pending: PendingVersion, name: str, fields: Sequence[Field], language: str | None) -> None:
    present = _values(pending, name) if language else []
    others = [field for field in present if language_tag(field.language) != language_tag(language)]
    if sorted(map(repr, present)) != sorted(map(repr, [*others, *fields])) or not language:
        pending.decide_field(name, [*others, *fields])
    pending.set_fields.add(name)


def replace_values(pending: PendingVersion, name: str, values: Sequence[FieldValue]) -> None:
    if not all(isinstance(value, FieldValue) and value.name == name for value in values):
        raise InputError(f"Each value of {name} must be a FieldValue with that name.")
    fields = list(map(plain_field, values))
    for field in fields:
        if field.language and field not in pending.fields(name):  # what an import brought may stay as it is
            checked_language(field.language)
    set_field(pending, name, fields, None)
    pending.set_authorities(values)


def add_field(pending: PendingVersion, name: str, fields: Sequence[Field]) -> None:
    present = _values(pending, name)
    pending.decide_field(name, [*present, *(field for field in dict.fromkeys(fields) if field not in present)])


def unset_field(pending: PendingVersion, name: str, value: str | None, language: str | None) -> None:
    present = _values(pending, name)
    wanted = language_tag(language)
    kept = [f for f in present if value not in (None, f.value) or (wanted and language_tag(f.language) != wanted)]
    if kept == present:
        raise NotFoundError(
            f"{pending.name} has no {'such value of' if present else 'field'} {name}.",
            code="no-such-field",
            facts={"id": pending.id, "name": name},
        )
    pending.decide_field(name, kept)


def _values(pending: PendingVersion, name: str) -> list[Field]:
    """Those that a reader sees, wherever they come from. The label only stands in for a title."""
    label = Field("dc.title", pending.description.label)
    return [f for f in pending.described() if f.name == name and (f != label or f in pending.fields(name))]


def remove_record(pending: PendingVersion, name: str) -> None:
    if name == "DC":
        raise InputError("Every object has a DC record. Remove its fields with `gitrepo meta unset`.")
    pending.changes()  # a record that this edit began is saved only now
    if name not in pending.records:
        raise NotFoundError(
            f"{pending.name} has no record {name!r}.", code="no-such-record", facts={"id": pending.id, "name": name}
        )
    pending.put_record(name, None)


def relate(
    pending: PendingVersion,
    file: str | None,
    predicate: str,
    value: str,
    literal: bool,
    language: str | None,
    datatype: str | None,
) -> None:
    language = checked_language(language)
    if file is None and predicate == HAS_MEMBER:
        raise InputError("A container's members are ordered and pinned, so add them with `gitrepo member add`.")
    if file is None and (name := field_of(predicate)):
        if datatype:
            raise InputError(f"{name} is kept in the DC record, which has no datatypes. Leave the datatype out.")
        add_field(pending, name, [Field(name, value, language)])
        return
    if file is not None and pending.file(file) is None:
        raise NotFoundError(
            f"{pending.name} has no file {file!r}.", code="no-such-file", facts={"id": pending.id, "path": file}
        )
    relation = Relation(
        subject_uri(pending.id, file), predicate, value, literal, None if datatype else language, datatype
    )
    pending.change_relations("RELS-EXT" if file is None else "RELS-INT", add=[relation])


def unrelate(pending: PendingVersion, file: str | None, predicate: str, values: set[str] | None) -> None:
    record, subject = "RELS-EXT" if file is None else "RELS-INT", subject_uri(pending.id, file)
    about = (r for r in pending.relations(record) if (r.subject, r.predicate) == (subject, predicate))
    unwanted = [relation for relation in about if values is None or relation.object in values]
    pending.change_relations(record, remove=unwanted)
    name = field_of(predicate) if file is None else None
    present = _values(pending, name) if name else []
    kept = [field for field in present if values is not None and field.value not in values]
    if name and kept != present:
        pending.decide_field(name, kept)
    elif not unwanted:
        raise NotFoundError(f"{pending.name} has no such statement with the predicate {predicate}.")


def add_members(pending: PendingVersion, members: Sequence[Member], position: int | None) -> None:
    if not pending.description.container:
        raise StateError(
            f"{pending.name} is not a container. Make it one with `gitrepo describe --container`.",
            code="not-a-container",
            facts={"id": pending.id},
        )
    listed = {member.id for member in pending.members if not member.live}
    for member in members:
        if member.id in listed:
            raise ConflictError(
                f"{member.id} is a member of {pending.name} already.",
                code="already-member",
                facts={"id": pending.id, "member": member.id},
            )
        listed.add(member.id)
    own, live = _split(pending.members)
    at = _index(position, len(own) + 1)
    pending.members = [*own[:at], *members, *own[at:], *(member for member in live if member.id not in listed)]


def remove_members(pending: PendingVersion, ids: Sequence[str]) -> None:
    unwanted = set(ids)
    if absent := unwanted.difference(member.id for member in pending.members if not member.live):
        raise NotFoundError(
            f"{pending.name} does not list {min(absent)}. A member that names its parent leaves by `gitrepo unrelate`."
        )
    pending.members = [member for member in pending.members if member.id not in unwanted]


def move_member(pending: PendingVersion, object_id: str, position: int) -> None:
    moved = [member for member in pending.members if member.id == object_id]
    remove_members(pending, [object_id])
    add_members(pending, moved, position)


def checked_grants(grants: Sequence[Grant]) -> tuple[Grant, ...]:
    for grant in (checked := tuple(grants)):
        if not isinstance(grant, Grant):
            raise InputError(f"{grant!r} is no grant. For a group, write Grant(name).")
        if not check_xml_text(grant.group, "A group's name").strip():
            raise InputError("A grant needs the name of a group, or `public`.")
        if grant.start and grant.end and grant.end < grant.start:
            raise InputError(f"The grant to {grant.group} ends ({grant.end}) before it starts ({grant.start}).")
    return checked


def without(policy: Policy, group: str) -> tuple[Grant, ...]:
    return tuple(grant for grant in policy or () if grant.group != group)


def revoked(policy: Policy, group: str) -> Policy:
    if without(policy, group) == (policy or ()) and (policy, group) != (None, PUBLIC_GROUP):
        raise NotFoundError(f"There is no grant to {group}.")
    return without(policy, group)


def change_policy(pending: PendingVersion, file: str | None, change: Callable[[Policy], Policy]) -> None:
    if file is None:
        pending.description = replace(pending.description, policy=change(pending.description.policy))
        return
    file = file.rstrip("/")
    paths = [path for path, entry in pending.under(file).items() if entry.storage != "folder"] if file else []
    paths += [path for path in pending.policies if is_within(path, file)]  # a removed file keeps its policy
    if not paths and not _earlier_contents(pending, {file}):
        raise NotFoundError(
            f"{pending.name} has no file {file!r}, and never had.",
            code="no-such-file",
            facts={"id": pending.id, "path": file},
        )
    old = pending.policies
    _set_file_policy(pending, {path: change(old[path].grants if path in old else None) for path in paths or [file]})


def _set_file_policy(pending: PendingVersion, policies: Mapping[str, Policy]) -> None:
    earlier = _earlier_contents(
        pending, {p for p, grants in policies.items() if grants is not None} - pending.policies.keys()
    )
    for path, grants in policies.items():
        old = pending.policies.pop(path, FilePolicy(()))
        if grants is not None:
            pending.policies[path] = covering(replace(old, grants=grants), pending.file(path), *earlier.get(path, ()))


def _earlier_contents(pending: PendingVersion, paths: set[str]) -> dict[str, list[File]]:
    """All that these files have held, also before a rename, so that a policy covers it under any name."""
    if pending.stored is None or not paths:
        return {}
    held = FileHistory(pending.stored).held
    names = {path: {path, pending.origins.get(path, path)} & held.keys() for path in paths}
    return {path: [file for name in known for file in held[name]] for path, known in names.items() if known}


def _check_room(pending: PendingVersion, path: str, file: File) -> None:
    in_the_way = next((p for p in parents(path) if (above := pending.file(p)) and above.storage != "folder"), None)
    if in_the_way:
        raise InputError(f"{path!r} cannot be stored, since {in_the_way!r} is a file.")
    if file.storage != "folder" and pending.base.manifest("files", path) and pending.under(path).keys() - {path}:
        raise InputError(f"{path!r} is a folder, so it cannot be a file too.")


def _checked(facts: Mapping[str, Any], optional: str) -> dict[str, Any]:
    for name, value in facts.items():
        if isinstance(value, str):
            check_xml_text(value, f"The {name.replace('_', ' ')}")
    return {name: None if (name, value) == (optional, "") else value for name, value in facts.items()}


def _split(members: Sequence[Member]) -> tuple[list[Member], list[Member]]:
    return [member for member in members if not member.live], [member for member in members if member.live]


def _index(position: int | None, last: int) -> int:
    if position is not None and not 1 <= position <= last:
        raise InputError(f"The position must be from 1 to {last}.")
    return (position or last) - 1
