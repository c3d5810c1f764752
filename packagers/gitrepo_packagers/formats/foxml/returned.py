"""An export of gitrepo that has been through Fedora: its own history, and then what was done to it there.

Fedora writes the document anew, so the seal cannot hold. But it audits each change, and keeps managed bytes.
"""

from dataclasses import replace
from itertools import groupby
from typing import Any

from gitrepo_store import Event
from gitrepo_store.model.xml import Element, parse_xml
from gitrepo_store.packaging import File, History, State

from ..base import ReadContext, Statement
from ..common.access import apply_access, rule
from ..common.continuing import builder_after
from ..common.history_document import read_document
from ..fedora.audit import audit_events, audit_records
from ..fedora.content import Contents, Stored
from ..fedora.interpret import interpret
from ..fedora.mapping import description_of, holds_a_record, to_history
from ..fedora.objects import Datastream, FedoraObject
from ..fedora.rights import Datastreams
from .access import object_state
from .ingest import fit_for_ingest
from .layout import POLICY, Key, Layout, StreamVersion
from .markup import label, owner
from .seal import EXACT, HISTORY, SEAL
from .xacml import POLICY_LABEL

SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"
_OWN = (HISTORY, EXACT, SEAL, "version-history")


def returned_history(source: FedoraObject, context: ReadContext, stored: Stored, container: bool) -> History:
    """If Fedora has lost part of what it was given, what is left becomes a plain Fedora object."""
    attempt = replace(context, warnings=[], mismatches=[], allow_missing=True)
    if history := _Returned(source, attempt, stored).history():
        context.warnings += attempt.warnings
        context.mismatches += attempt.mismatches
        context.statements = attempt.statements
        return history
    context.warn(
        "gitrepo exported this object, but that history cannot be rebuilt from what Fedora has now. It arrives as a "
        "plain Fedora object, without its revisions and handles."
    )
    source = replace(source, datastreams=[each for each in source.datastreams if each.id not in _OWN])
    return to_history(source, context, {key: path for key, path in stored.items() if key[0] not in _OWN}, container)


class _Returned:
    def __init__(self, source: FedoraObject, context: ReadContext, stored: Stored) -> None:
        self._source, self._context = source, context
        self._contents = Contents(source.pid, context, stored)
        self._streams = {each.id: each for each in source.datastreams if each.id != "AUDIT"}
        self._files = {
            name: [self._contents.entry(stream, version) for version in stream.versions]
            for name, stream in self._streams.items()
        }

    def history(self) -> History | None:
        exported = self._exported()
        if exported is None:
            return None
        known = {event.details.get("id") for event in exported.events if event.type == "audit"}
        trails = (audit_records(each) or () for each in self._source.datastreams)
        audit = audit_events((record for trail in trails for record in trail), self._context.started)
        changes = [e for e in audit if e.details.get("process") != "gitrepo" and e.details["id"] not in known]
        layout = Layout(exported)
        layout.name_streams()
        fit_for_ingest(layout, State.at(exported))
        if not self._accounts_for_all(layout, changes) or (changes and exported.public):
            return None
        self._contents.finish()
        return self._continued(layout, changes) if changes else exported

    def _exported(self) -> History | None:
        spool, limits = self._context.spool, self._context.limits
        document = next(iter(self._files.get(HISTORY, ())), None)
        if document is None or document.sha256 is None:
            return None
        if (document.size or 0) > limits.xml_size:
            raise limits.exceeded("xml_size", f"The datastream {HISTORY}")
        history = read_document(b"".join(spool.read(document.sha256)), f"The datastream {HISTORY}", spool.read)
        return history if history.id == self._source.pid else None

    def _accounts_for_all(self, layout: Layout, changes: list[Event]) -> bool:
        """Whether the history's content is all here and all else was audited, so that nothing would be dropped."""
        exported, dates = layout.history, {event.timestamp for event in changes}
        if not all(sha256 in self._context.spool for sha256 in exported.contents()):
            return False
        written = {(stream.id, each.created): each for stream in layout.streams.values() for each in stream.versions}
        for name, files in self._files.items():
            for file in (each for each in files if each.modified not in dates and not _is_generated(name, each)):
                version = file.modified and written.get((name, file.modified))
                if not version or not self._is_the_same(layout, name, version, file):
                    return False
        is_audited = any(not event.details.get("componentID") for event in changes)
        return is_audited or self._properties(layout) == ({}, [])

    def _is_the_same(self, layout: Layout, name: str, version: StreamVersion, file: File) -> bool:
        """Fedora serialises inline XML in its own way, and rewrites DC to hold the PID."""
        if file.sha256 == version.file.sha256:
            return file.storage != "missing"
        if self._streams[name].group != "X" and name != "DC":
            return False
        ours = layout.root(version.file) if version.data is None else parse_xml(version.data, name)
        theirs = self._contents.root(file)
        if ours is None or theirs is None:
            return False
        if name == "DC":
            return {text for text in _words(theirs) if text != self._source.pid} <= set(_words(ours))
        return _words(theirs) == _words(ours)

    def _continued(self, layout: Layout, changes: list[Event]) -> History:
        """Each change is a draft. A restriction holds at once, as any does."""
        builder = builder_after(layout.history)
        keys = {stream.id: stream.key for stream in layout.streams.values()}
        for moment, group in groupby(changes, lambda event: event.timestamp):
            events, state, changed = list(group), builder.state, State()
            statements = _standing_rules(state)
            for name in dict.fromkeys(event.details.get("componentID", "") for event in events):
                if not name:
                    properties, closing = self._properties(layout)
                    state.description = replace(state.description, **properties)
                    statements += closing
                elif name not in _OWN and (stream := self._streams.get(name)):
                    key = keys.get(name) or Key(holds_a_record(stream), name, "")
                    statements += self._take(stream, key, events, state, changed)
                elif name in keys:  # it was purged
                    (state.records if keys[name].is_record else state.files).pop(keys[name].path, None)
            statements += interpret(changed, self._contents, Datastreams(self._context))
            if "RELS-EXT" in changed.records:
                pinned = {member.id: member for member in state.members}
                state.members = tuple(pinned.get(member.id, member) for member in changed.members)
                state.description = replace(
                    state.description, container=state.description.container or bool(state.members)
                )
            apply_access(builder, statements, self._context)
            first = events[0]
            summary = f"{first.details.get('action', 'Change')} {first.details.get('componentID', '')}".strip()
            moment = max(moment, builder.versions[-1].timestamp)
            version = builder.commit(
                timestamp=moment, author=first.agent or "unknown", message=first.message or summary
            )
            builder.events += (replace(event, version=version.number) for event in events)
        return builder.history(layout.history.id, self._context.spool.read)

    def _take(self, stream: Datastream, key: Key, events: list[Event], state: State, changed: State) -> list[Statement]:
        """Put into both states the version that these simultaneous events made, if they made one."""
        areas = (state.records, changed.records) if key.is_record else (state.files, changed.files)
        before = areas[0].get(key.path)
        if file := next((each for each in self._files[stream.id] if each.modified == events[0].timestamp), None):
            if before:
                kept = "" if file.label == label(key.path) else file.label
                file = replace(before.with_content(file), media_type=file.media_type, label=kept)
            # With Fedora's notes, the next export would file it under its DSID and not under its path.
            areas[0][key.path] = areas[1][key.path] = replace(file, source={})
        state_is_new = not before or any(event.details.get("action") == "setDatastreamState" for event in events)
        if stream.active or not state_is_new or key.path not in areas[0]:
            return []
        evidence = f"its datastream {stream.id} is not active in Fedora"
        if key.is_record:
            return [Statement(evidence, files=(), hidden=(key.path,))]
        return [Statement(evidence, files=(key.path,))]

    def _properties(self, layout: Layout) -> tuple[dict[str, Any], list[Statement]]:
        """The label and owner if they changed, and a state that closes. Fedora keeps only their last values."""
        exported, now = State.at(layout.history), description_of(self._source)
        written = {"label": layout.object_label(exported), "owner": owner(exported.description.owner)}
        changed = {name: getattr(now, name) for name, value in written.items() if getattr(now, name) != value}
        closed = now.state not in ("active", object_state(layout.history, exported))
        return changed, [Statement(f"its state in Fedora is {now.state}")] * closed


def _standing_rules(state: State) -> list[Statement]:
    files = (replace(rule(policy.grants), files=(path,)) for path, policy in state.policies.items())
    return [rule(state.description.policy), *files]


def _is_generated(name: str, file: File) -> bool:
    return name in _OWN or (name == POLICY and file.label == POLICY_LABEL)


def _words(root: Element) -> list[str]:
    """What a record says, in its texts and attributes, however it is spaced."""
    said = []
    for element in root.iter("{*}*"):
        said += [str(value) for key, value in sorted(element.items()) if key != SCHEMA_LOCATION]
        said.append((element.text or "") + "".join(child.tail or "" for child in element))
    return [text for each in said if (text := " ".join(each.split()))]
