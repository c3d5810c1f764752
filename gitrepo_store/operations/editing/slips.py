"""Warnings of what is allowed but was probably not meant: a misspelt field, or a file that some program left behind."""

import re
from collections.abc import Collection
from difflib import get_close_matches

from ...access.visible_object import may_know_of
from ...derived.metadata import Metadata
from ...errors import listing
from ...model.crosswalk.description import kind_of
from ...model.fields import DC_ELEMENTS, DC_QUALIFIERS, DCMI_TERMS, title_of
from ...model.history import Changes
from ...model.ids import ID, MAX_ID_LENGTH, namespace_of, serial_of
from ...model.policies import Audience
from ...open_store import OpenStore
from ...util.warnings import warn
from .pending_version import PendingVersion

_STRAY_FOLDERS = r"(?:\.git|\.hg|\.svn|__MACOSX)(?:/|$)"
_STRAY_FILES = r"(?:\.DS_Store|Thumbs\.db|[Dd]esktop\.ini|(?:\._|~\$|\.~lock\.)[^/]*)$"
_STRAY = rf"(?:^|/)(?:{_STRAY_FOLDERS}|{_STRAY_FILES})"


def is_object_id(store: OpenStore, field: str, audience: Audience) -> bool:
    """Whether what was given as a field's name is an object's id. A field may be written with a colon too."""
    if serial_of(field, store.settings.namespace):
        return True
    if not re.fullmatch(ID, field) or len(field) > MAX_ID_LENGTH or namespace_of(field) in ("dc", "dcterms"):
        return False
    return store.objects.exists(field) and may_know_of(store, field, audience)


def warn_of_unusual_field(name: str) -> None:
    schema, element, *qualifier = name.split(".")
    if name != name.lower() and name.lower().removeprefix("dc.") in DC_ELEMENTS:
        warn("unusual-field", f"{name} is a field of its own. Dublin Core's is {name.lower()}.", name=name)
        return
    known = {"dc": {*DC_ELEMENTS, "provenance"}, "dcterms": DCMI_TERMS}.get(schema.lower())
    if known is None:
        return
    parts = [schema.lower(), _nearest(element, known, 0.7), *(_nearest(each, DC_QUALIFIERS, 0.8) for each in qualifier)]
    meant = ".".join(parts)
    if meant != name or element not in known:
        hint = f" Did you mean {meant}?" if meant != name else ""
        warn("unusual-field", f"{name} is stored as you wrote it, but is no usual Dublin Core field.{hint}", name=name)


def warn_of_lost_fields(pending: PendingVersion, changes: Changes) -> None:
    """A record that was put whole may be in no vocabulary that gitrepo reads, or be outranked by other fields."""
    put = sorted(name for name in pending.whole_records if changes.records.get(name))
    if not put or pending.stored is None:
        return
    old, new = Metadata.of(pending.stored, pending.base, pending.limits), pending.metadata()
    kinds = {kind_of(field.name) for field in new.fields if field.value != pending.description.label}
    lost = sorted({field.name for field in old.fields if kind_of(field.name) not in kinds})
    for name in put:
        if (root := new.root(name)) is None:  # a malformed one has had its warning
            continue
        from ...model.crosswalk.records import read_record

        record, before = read_record(root), None if (was := old.root(name)) is None else read_record(was)
        if before and lost and (record is None or "dc.title" in lost):
            cause = "is in no vocabulary that gitrepo reads" if record is None else "has no title"
            told = f"The new record {name} {cause}, so {pending.id} no longer has {', '.join(lost)}."
            warn("fields-lost", f"{told} `gitrepo revert` goes back.", id=pending.id, name=name, fields=tuple(lost))
        elif before and record and title_of(before.fields) == new.title != title_of(record.fields) != "":
            told = f"{pending.id} keeps the title {new.title!r:.200}, since its own fields outrank the record {name}."
            warn("record-outranked", f"{told} Change them with `gitrepo meta set`.", id=pending.id, name=name)


def warn_of_stray_files(pending: PendingVersion, changes: Changes) -> None:
    """Each is told of once, in the version that brings it."""
    search = re.compile(_STRAY).search
    found = {path[: match.end()] for path, file in changes.files.items() if file and (match := search(path))}
    base = pending.base
    if new := sorted(p for p in found if not (base.manifest("files", p[:-1]) if p.endswith("/") else base.file(p))):
        warn(
            "stray-files",
            f"These are now part of {pending.id}, but look like what other programs leave behind. If they do not "
            f"belong, remove them with `gitrepo rm` before you release it:{listing(new)}",
            id=pending.id,
            paths=tuple(new),
        )


def _nearest(word: str, known: Collection[str], likeness: float) -> str:
    if word in known:
        return word
    spellings = {each.lower(): each for each in known}
    matches = get_close_matches(word.lower(), spellings, 1, likeness)
    return spellings[matches[0]] if matches else word
