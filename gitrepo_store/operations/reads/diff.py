"""How two states of an object differ, in a reader's terms."""

import difflib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from ...access.visible_version import VisibleVersion
from ...derived.metadata import Metadata
from ...errors import InputError
from ...model.codec import to_data
from ...model.fields import FIELD_RECORDS
from ...model.files import File
from ...model.history import Description
from ...model.members import Member, splices_between
from ...model.policies import FilePolicy, Policy
from ...model.relations import RELATION_RECORDS, short_uri, subject_path
from ...model.results import Change
from ...model.text import decode_text

Values = tuple[str, ...]
Read = Callable[[str, File], Iterable[bytes]]
_MOST_TEXT, _MOST_LINES = 2**20, 20_000
_FILE_FACTS = ("sha256", "size", "url", "media_type", "label", "bundle", "internal", "properties")
_OBJECT_FACTS = ("label", "owner", "state", "content_model", "container", "cascade", "aliases", "properties")


class Side(NamedTuple):
    """One of the two states. With no `read`, text is not compared."""

    description: Description
    file: Callable[[str], File | None]
    may_read: Callable[[str, File], bool]
    read: Read | None
    metadata: Metadata
    policies: Mapping[str, FilePolicy]
    members: Sequence[Member]


def side_of(visible: VisibleVersion, *, text: bool = True) -> Side:
    read = visible.read if text else None
    return Side(
        visible.description,
        visible.entry,
        visible.may_read,
        read,
        visible.metadata,
        visible.file_policies,
        visible.members,
    )


def compare(old: VisibleVersion, new: VisibleVersion, *, text: bool = True) -> list[Change]:
    if old.id == new.id:
        paths: Iterable[str] = new.snapshot.changes_from(old.snapshot).files
    else:
        paths = {path for visible in (old, new) for path, _ in visible.snapshot.files()}
    return differences(side_of(old, text=text), side_of(new, text=text), paths)


def compare_with_previous(visible: VisibleVersion) -> list[Change]:
    earlier = [number for number in visible.numbers() if number < visible.commit.number]
    if earlier:
        return compare(visible.at(visible.commit_numbered(earlier[-1])), visible)
    new = side_of(visible)
    nothing = Metadata(visible.id, {}, lambda name, file: iter(()), visible.store.limits)
    old = Side(Description(), lambda path: None, new.may_read, None, nothing, {}, ())
    return differences(old, new, (path for path, _ in visible.snapshot.files()))


def differences(old: Side, new: Side, paths: Iterable[str]) -> list[Change]:
    """`paths` are the files that may differ."""
    return [
        *_by_name("object", _object_facts(old.description), _object_facts(new.description)),
        *_by_name("field", _fields(old.metadata), _fields(new.metadata)),
        *_records(old.metadata, new.metadata),
        *_by_name("relation", _relations(old.metadata), _relations(new.metadata)),
        *_files(old, new, paths),
        *_members(old.members, new.members),
        *_by_name("policy", _policies(old), _policies(new)),
    ]


def renames(removed: Mapping[str, File], added: Mapping[str, File]) -> dict[str, str]:
    """The old path of each added file that has the content of a removed one."""
    by_content: dict[str | None, list[str]] = {}
    for path in sorted(removed, reverse=True):
        if removed[path].size or removed[path].url:
            by_content.setdefault(removed[path].sha256 or removed[path].url, []).append(path)
    candidates = ((path, by_content.get(added[path].sha256 or added[path].url)) for path in sorted(added))
    return {path: sources.pop() for path, sources in candidates if sources}


def file_changes(before: Mapping[str, File], after: Mapping[str, File]) -> list[Change]:
    """What happened to each file, without details."""
    moved = renames(
        {path: file for path, file in before.items() if path not in after},
        {path: file for path, file in after.items() if path not in before},
    )
    changes = []
    for path in sorted((before.keys() | after.keys()) - set(moved.values())):
        if path in moved:
            changes.append(Change(part="file", kind="renamed", name=path, old=(moved[path],), new=(path,)))
        elif _file_facts(before.get(path)) != _file_facts(after.get(path)):
            changes.append(Change(part="file", kind=_kind(path in before, path in after), name=path))
    return changes


def detailed(
    change: Change, was: File | None, now: File | None, read_old: Read | None, read_new: Read | None
) -> Change:
    """A file's change, with the facts that differ and, for small text, the lines."""
    if change.kind == "renamed":
        return change
    lines: Values = ()
    if was and now and read_old and read_new and was.sha256 != now.sha256 and _is_small(was, now):
        lines = _text_lines(change.name, read_old(change.name, was), read_new(change.name, now))
    old_facts, new_facts = _file_facts(was), _file_facts(now)
    return replace(change, old=_only(old_facts, new_facts), new=_only(new_facts, old_facts), lines=lines)


def _files(old: Side, new: Side, paths: Iterable[str]) -> Iterator[Change]:
    paths = list(paths)
    before = {path: file for path in paths if (file := old.file(path))}
    after = {path: file for path in paths if (file := new.file(path))}
    for change in file_changes(before, after):
        path, was, now = change.name, before.get(change.name), after.get(change.name)
        readable = all(side.may_read(path, file) for side, file in ((old, was), (new, now)) if file)
        yield detailed(change, was, now, old.read, new.read) if readable else change


def _records(old: Metadata, new: Metadata) -> Iterator[Change]:
    for name in sorted(old.records.keys() | new.records.keys()):
        was, now = old.records.get(name), new.records.get(name)
        old_facts, new_facts = _file_facts(was), _file_facts(now)
        if old_facts == new_facts:
            continue
        if name in (*FIELD_RECORDS, *RELATION_RECORDS):
            parts = (old.fields, new.fields) if name in FIELD_RECORDS else (old.relations, new.relations)
            if set(parts[0]) != set(parts[1]):
                continue  # told field by field
        compared = was and now and _is_small(was, now)
        yield Change(
            part="record",
            kind=_kind(bool(was), bool(now)),
            name=name,
            old=_only(old_facts, new_facts),
            new=_only(new_facts, old_facts),
            lines=_text_lines(name, old.stream(name), new.stream(name)) if compared else (),
        )


def _members(old: Sequence[Member], new: Sequence[Member]) -> Iterator[Change]:
    before: dict[str, Values] = {}
    after: dict[str, Values] = {}
    shift = 0
    for splice in splices_between(old, new):
        for at in range(splice.start, splice.start + splice.remove):
            before[old[at].id] = _member_facts(old[at], at)
        for at, member in enumerate(splice.add, splice.start + shift):
            after[member.id] = _member_facts(member, at)
        shift += len(splice.add) - splice.remove
    return _by_name("member", before, after)


def _by_name(part: Any, old: Mapping[str, Values], new: Mapping[str, Values]) -> Iterator[Change]:
    for name in sorted(old.keys() | new.keys()):
        if old.get(name) != new.get(name):
            kind = _kind(name in old, name in new)
            yield Change(part=part, kind=kind, name=name, old=old.get(name, ()), new=new.get(name, ()))


def _kind(before: bool, after: bool) -> Literal["added", "removed", "changed"]:
    return "changed" if before and after else "added" if after else "removed"


def _only(these: Values, others: Values) -> Values:
    return tuple(value for value in these if value not in others)


def _object_facts(description: Description) -> dict[str, Values]:
    values = ((name, getattr(description, name)) for name in _OBJECT_FACTS)
    return {name: (str(to_data(value)),) for name, value in values if value or value is False}


def _file_facts(file: File | None) -> Values:
    if file is None or file.storage == "folder":
        return ("empty folder",) if file else ()
    return tuple(f"{name}: {to_data(value)}" for name in _FILE_FACTS if (value := getattr(file, name)))


def _member_facts(member: Member, at: int) -> Values:
    pin = (f"revision {member.revision}",) if member.revision else ()
    return (f"position {at + 1}", *pin, *((f"fixed at version {member.version}",) if member.version else ()))


def _fields(metadata: Metadata) -> dict[str, Values]:
    return _grouped((f.name, f.value + (f" [{f.language}]" if f.language else "")) for f in metadata.fields)


def _relations(metadata: Metadata) -> dict[str, Values]:
    return _grouped(
        (
            short_uri(relation.predicate) + (f" of {path}" if (path := subject_path(relation.subject)) else ""),
            relation.object,
        )
        for relation in metadata.relations
    )


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, Values]:
    groups: dict[str, list[str]] = {}
    for name, value in pairs:
        groups.setdefault(name, []).append(value)
    return {name: tuple(values) for name, values in groups.items()}


def _policies(side: Side) -> dict[str, Values]:
    """By path; the object's own is under "."."""
    policies: dict[str, Policy] = {".": side.description.policy} | {p: e.grants for p, e in side.policies.items()}
    return {name: tuple(map(str, grants)) or ("nobody",) for name, grants in policies.items() if grants is not None}


def _is_small(*files: File) -> bool:
    return all(file.has_content and (file.size or 0) <= _MOST_TEXT for file in files)


def _text_lines(name: str, old: Iterable[bytes], new: Iterable[bytes]) -> Values:
    try:
        texts = [decode_text(b"".join(chunks), name) for chunks in (old, new)]
    except InputError:
        return ()
    if any("\0" in text or text.count("\n") > _MOST_LINES for text in texts):
        return ()
    before, after = (text.removesuffix("\n").split("\n") if text else [] for text in texts)
    return tuple(difflib.unified_diff(before, after, lineterm=""))[2:]
