"""An object's histories as a redaction will leave them, and what that reaches."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Literal, NamedTuple

from ...disk.durable import list_folder
from ...disk.git_objects import TAGS
from ...disk.manifests import Area
from ...disk.refs import read_refs
from ...disk.repository import Repository
from ...disk.stored import StoredObject
from ...disk.uploads import erase_uploads_of
from ...disk.writer import Rewritten
from ...errors import DamageError, InputError, NotFoundError, StateError, damaged, listing
from ...model.crosswalk.description import kind_of
from ...model.evidence import Redaction
from ...model.files import File
from ...model.history import Event, History, Supplies
from ...model.redactions import content_mark, erasure_keys, value_mark
from ...model.times import MICROSECOND, now
from ...model.xml import parse_xml, strings_of
from ...transactions.transaction import Transaction
from ..ingest.validate import replay
from ..reads.history import own_refs, whole_history
from ..signing.signatures import changed_parts
from .leftovers import describing, has_value, mentions
from .lineage import entries
from .rewriting import Rewriting
from .targets import Target, entry_target, value_target

_MOST_BLANK = 4096


class Request(NamedTuple):
    kind: Literal["file", "record", "value"]
    name: str
    value: str
    hide: bool


class _Repository(NamedTuple):
    """One repository of the object, its own or one that was set aside, before and after."""

    before: StoredObject
    rewriting: Rewriting
    new: Rewritten

    def git_ids(self) -> Iterator[tuple[str, str, str]]:
        """What each version, revision and event is called, with its old git id and its new one."""
        before, writer = self.before, self.new.writer
        yield from ((f"version {each.number}", each.oid, writer.commits[each.number]) for each in before.walk())
        tags = ((each.number, f"{TAGS}{each.number}") for each in before.revisions)
        yield from ((f"revision {number}", before.refs[name], writer.refs[name]) for number, name in tags)
        new_ids = iter(writer.events)
        for number, (oid, kept) in enumerate(zip(before.event_chain, self.rewriting.events, strict=True), 1):
            yield f"event {number}", oid, next(new_ids) if kept else ""

    @property
    def has_changed(self) -> bool:
        return any(old != new for _, old, new in self.git_ids())


class Plan:
    """The object's histories as they will be, all in the transaction's spool."""

    def __init__(self, tx: Transaction, object_id: str, request: Request) -> None:
        self._tx, self._request, self._limits = tx, request, tx.store.limits
        own = tx.load(object_id)
        if foreign := own.refs.keys() - own_refs(own).keys():
            raise damaged(object_id, f"the ref {min(foreign)} was not made by gitrepo")
        self.moment = max([now(), *(event.timestamp + MICROSECOND for event in own.events if event.type == "redact")])
        self._folder = tx.store.layout.displaced_histories(object_id)
        found = [(own, whole_history(own)), *self._displaced(object_id)]
        self.target = self._target(found)
        self._own, self._set_aside = self._rewritten(0, *found[0]), []
        for at, each in enumerate(found[1:], 1):
            with suppress(DamageError, InputError):
                self._set_aside.append(self._rewritten(at, *each))
        if self.target.value and any(self._has_value(each.new.writer.unpublished()) for each in self._all):
            raise StateError(
                f"{object_id} gets this value of {request.name} from elsewhere, so nothing was erased. First redact "
                f"the field, record or file that it comes from.{listing(describing(found[0][1]))}",
                code="derived-value",
                facts={"id": object_id, "name": request.name},
            )

    @property
    def _all(self) -> list[_Repository]:
        return [self._own, *self._set_aside]

    def sizes(self) -> dict[str, int]:
        """Of each content that goes, by SHA-256."""
        return {file.sha256: file.size or 0 for file in self._taken.values() if file.sha256}

    def result(self) -> Redaction:
        own, kept = self._own, {os.path.basename(each.before.repository.path): each for each in self._set_aside}
        names, versions = {name for each in self._all for name in each.rewriting.erased}, set(own.rewriting.versions)
        reworded = {name for each in self._all for name in each.rewriting.names} - names
        gone = {key for each in self._all for keys in each.rewriting.erased.values() for key in keys}
        sizes = [size for sha256, size in self.sizes().items() if sha256 in gone]
        return Redaction(
            id=own.before.id,
            kind=self._request.kind,
            name=self._request.name,
            paths=tuple(sorted(path for area, path in names if area == "files")),
            records=tuple(sorted(name for area, name in names if area == "metadata")),
            hidden={path: stand_in for (_, path), stand_in in self.target.hidden.items()},
            reworded=tuple(
                f"the record {name}" if area == "metadata" else f"the label or notes of {name}"
                for area, name in sorted(reworded)
            ),
            contents=len(sizes),
            bytes=sum(sizes),
            versions=tuple(sorted(versions)),
            revisions=tuple(each.number for each in own.before.revisions if each.version in versions),
            git_ids={old: new for _, old, new in own.git_ids() if old != new},
            displaced=tuple(name for name, each in kept.items() if each.has_changed),
            discarded=tuple(name for name in list_folder(self._folder) if name not in kept),
            remains=tuple(mentions(own.rewriting.history, self.target, self._limits)),
        )

    def carry_out(self, reason: str) -> None:
        tx, own, request, value = self._tx, self._own, self._request, self.target.value
        marks = [*map(content_mark, self._taken), *([value_mark(kind_of(value.name)[0], value.value)] if value else [])]
        area: Area = "metadata" if request.kind == "record" else "files"
        details = {
            "erased": request.kind,
            "name": self.target.hidden.get((area, request.name), request.name),
            "marks": " ".join(sorted(marks)),
            **{name: f"{old} {new}".strip() for name, old, new in own.git_ids() if old != new},
            **dict(changed_parts(own.before, own.new.writer.unpublished())),
        }
        own.new.writer.add_event(
            Event(
                type="redact",
                version=own.before.latest.number,
                timestamp=self.moment,
                agent=tx.identity.name,
                message=self.target.scrub.note(reason),
                details=details,
            )
        )
        own.new.writer.old_refs, own.new.writer.imported = dict(own.before.refs), False
        # A backup may have set the same histories aside, and erases only what it can tell was redacted.
        held = {new for _, _, new in own.git_ids()}
        set_aside = {old for each in self._set_aside for _, old, new in each.git_ids() if old != new} - held
        erase_uploads_of(tx.store.layout, self.sizes())
        tx.rewrite(own.new, [each.new for each in self._set_aside], erasure_keys(own.before.id, self.moment, set_aside))

    @cached_property
    def _taken(self) -> dict[str, File]:
        taken = ((each.rewriting, key, file) for each in self._all for key, file in each.rewriting.taken.items())
        return {key: file for rewriting, key, file in taken if not self._is_blank(rewriting.original, file)}

    def _is_blank(self, history: History, file: File) -> bool:
        """A record with no text is the same in countless objects, and must not be kept out of the store."""
        if self._request.kind == "record" and file.sha256 and (file.size or 0) < _MOST_BLANK:
            with suppress(InputError, DamageError):
                return not any(
                    text.strip() for text, _ in strings_of(parse_xml(b"".join(history.read(file.sha256)), ""))
                )
        return False

    def _displaced(self, object_id: str) -> Iterator[tuple[StoredObject, History]]:
        for name in list_folder(self._folder):
            with suppress(DamageError):
                stored = StoredObject(
                    Repository(path := f"{self._folder}/{name}", object_id), read_refs(path, object_id)
                )
                yield stored, whole_history(stored)

    def _target(self, found: Sequence[tuple[StoredObject, History]]) -> Target:
        request, histories = self._request, [history for _, history in found]
        if request.kind != "value":
            return entry_target(
                histories, "files" if request.kind == "file" else "metadata", request.name, request.hide
            )
        self.target = value_target(histories, request.name, request.value)
        if not any(self._has_value(stored) for stored, _ in found):
            told = f"No version of {histories[0].id} has this value of {request.name}. "
            told += "Give it whole, as `gitrepo meta get` shows it."
            raise NotFoundError(told, code="no-such-field", facts={"id": histories[0].id, "name": request.name})
        return self.target

    def _has_value(self, stored: StoredObject) -> bool:
        return has_value(stored, self.target, self._limits)

    def _rewritten(self, at: int, stored: StoredObject, history: History) -> _Repository:
        spool = self._tx.spool
        rewriting = Rewriting(history, at, self.target, self.moment, spool, self._limits)
        writer = replay(rewriting.history, stored.repository, spool, large=False)
        writer.large = {sha256 for sha256, file in rewriting.made.items() if file.storage == "lfs"}
        files = (*(file for _, file in entries(rewriting.history)), *Supplies(rewriting.history.events).values())
        return _Repository(stored, rewriting, Rewritten(writer, {f.sha256 or "" for f in files if f.storage == "lfs"}))
