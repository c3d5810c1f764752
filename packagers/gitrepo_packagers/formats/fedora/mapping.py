"""A Fedora object as a history.

Nothing in a version depends on what came later, so a later export of the same object extends the history.
"""

import hashlib
import heapq
import json
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Literal, NamedTuple

from lxml import etree

from gitrepo_store import Event, Field, InputError
from gitrepo_store.model.fields import write_fields
from gitrepo_store.model.ids import check_id
from gitrepo_store.packaging import Description, File, History, HistoryBuilder

from ..base import ReadContext
from ..common.access import apply_access
from .audit import audit_events, audit_records
from .content import Contents, Stored
from .escidoc import Step, reviews, whole_versions
from .inline import detached, inline_bytes, only_element
from .interpret import interpret
from .objects import (
    CONTENT_MODEL,
    CREATED,
    LABEL,
    MODIFIED,
    OWNER,
    STATE,
    Datastream,
    FedoraObject,
    as_notes,
    read_date,
)
from .rights import Datastreams

_MANAGED_RECORDS = ("DC", "DIM", "MODS", "RELS-EXT", "RELS-INT")
_STATES: dict[str, Literal["active", "inactive", "deleted"]] = {"A": "active", "I": "inactive", "D": "deleted"}
_UNKNOWN_AUTHOR = "unknown"


class _Entry(NamedTuple):
    """A datastream version."""

    date: datetime
    datastream: str
    id: str
    is_record: bool
    active: bool
    file: File


def to_history(
    source: FedoraObject, context: ReadContext, stored: Stored | None = None, container: bool = False
) -> History:
    """stored: its files in a datastream store. container: other objects name it as their parent."""
    pid = source.pid and check_id(source.pid)
    _check_datastreams(source.datastreams, context)
    trails = {datastream.id: audit_records(datastream) for datastream in source.datastreams}
    datastreams = [datastream for datastream in source.datastreams if trails[datastream.id] is None]
    dates = (version.created for datastream in datastreams for version in datastream.versions)
    begun = read_date(source.property(CREATED), "The createdDate") or min(filter(None, dates), default=None)
    undated = begun or context.started
    contents = Contents(pid, context, stored or {})
    entries = sorted((e for d in datastreams for e in _entries(d, contents, undated)), key=lambda entry: entry.date)
    contents.finish()
    audit = list(audit_events((record for trail in trails.values() for record in trail or ()), undated))

    builder = HistoryBuilder()
    builder.state.description = replace(description_of(source), container=container)
    builder.state.records |= _made_records(source, context)
    if pid is None or begun is None:
        fingerprint = _fingerprint(source)
        builder.state.description = replace(builder.state.description, fingerprints=(fingerprint,))

    whole = whole_versions(
        contents.root(next((e.file for e in entries[::-1] if e.datastream == "version-history"), None))
    )
    ends = [version.until for version in whole] or sorted({entry.date for entry in entries}) or [undated]
    groups: list[list[_Entry]] = [[] for _ in ends]
    for entry in entries:
        groups[min(bisect_left(ends, entry.date), len(ends) - 1)].append(entry)
    steps = [version.made for version in whole] or list(_steps(ends, groups, audit))
    _commit_all(builder, steps, groups, contents, context, _UNKNOWN_AUTHOR if begun else context.agent)

    builder.revisions, changes_of_status = reviews(whole)
    times = [version.timestamp for version in builder.versions]
    others = (*audit,), _last_modified(source, {*(e.date for e in entries), *(e.timestamp for e in audit)})
    placed = ([replace(e, version=max(bisect_right(times, e.timestamp), 1)) for e in each] for each in others)
    builder.events = list(heapq.merge(*placed, changes_of_status, key=lambda event: event.timestamp))
    return builder.history(pid, context.spool.read)


def _check_datastreams(datastreams: list[Datastream], context: ReadContext) -> None:
    seen = set()
    for datastream in datastreams:
        if not datastream.id or "/" in datastream.id or "~" in datastream.id:
            raise InputError(f"{datastream.id!r:.100} cannot be the ID of a datastream.")
        if datastream.id in seen or len({version.id for version in datastream.versions}) < len(datastream.versions):
            raise InputError(f"The datastream {datastream.id}, or the ID of one of its versions, occurs twice.")
        if not datastream.versions:
            context.warn(f"The datastream {datastream.id} has no version, so there is nothing to keep of it.")
        seen.add(datastream.id)


def holds_a_record(datastream: Datastream) -> bool:
    """Managed bytes may be missing now and supplied later, so they do not decide."""
    return all(only_element(version.inline) is not None for version in datastream.versions) or (
        datastream.id in _MANAGED_RECORDS and datastream.group not in ("E", "R")
    )


def _entries(datastream: Datastream, contents: Contents, undated: datetime) -> Iterator[_Entry]:
    is_record = holds_a_record(datastream)
    for version in datastream.versions:
        file = contents.entry(datastream, version)
        yield _Entry(file.modified or undated, datastream.id, version.id, is_record, datastream.active, file)


def description_of(source: FedoraObject) -> Description:
    state = source.property(STATE).strip()
    if state and state[0].upper() not in _STATES:
        raise InputError(f"The object's state is {state!r:.40}, and not Active, Inactive or Deleted.")
    extended = [pair for pair in source.properties if pair[0] not in (STATE, LABEL, OWNER, CREATED, MODIFIED)]
    created = read_date(source.property(CREATED), "The createdDate")
    notes = {
        "createdDate": created.isoformat() if created else "",
        "extproperties": json.dumps(extended, ensure_ascii=False) if extended else "",
    }
    return Description(
        label=source.property(LABEL),
        owner=source.property(OWNER),
        state=_STATES[state[:1].upper() or "A"],
        content_model=source.property(CONTENT_MODEL) or None,
        source=as_notes(notes),
    )


def _made_records(source: FedoraObject, context: ReadContext) -> dict[str, File]:
    """A DC record where there is none, as Fedora makes one, and a record of what is no datastream."""
    ids = {datastream.id for datastream in source.datastreams}
    made: dict[str, bytes] = {}
    if "DC" not in ids:
        title = source.property(LABEL) or source.pid
        made |= write_fields([Field("dc.title", title)] if title else [])
    if source.others:
        holder = etree.Element("holder")
        etree.SubElement(holder, "disseminators").extend(map(detached, source.others))
        made["DISSEMINATORS~" if "DISSEMINATORS" in ids else "DISSEMINATORS"] = inline_bytes(holder)
    return {name: replace(context.spool.add(data), media_type="text/xml") for name, data in made.items()}


def _fingerprint(source: FedoraObject) -> str:
    """Of what the source says, so that its encoding and the width of its base64 make no difference."""
    versions = [
        (
            *(datastream.id, datastream.attributes, version.attributes, version.location),
            version.content and version.content.sha256,
            None if version.inline is None else inline_bytes(version.inline).decode(),
        )
        for datastream in source.datastreams
        for version in datastream.versions
    ]
    others = [etree.tostring(detached(element), encoding="unicode") for element in source.others]
    facts = json.dumps([source.pid, source.properties, versions, others], sort_keys=True)
    return "fedora:" + hashlib.sha256(facts.encode()).hexdigest()


def _steps(dates: list[datetime], groups: list[list[_Entry]], audit: list[Event]) -> Iterator[Step]:
    """Who made each version and why, by the audit record of its date; one about its datastreams comes first."""
    by_date: dict[datetime, list[Event]] = {}
    for event in audit:
        by_date.setdefault(event.timestamp, []).append(event)
    for date, group in zip(dates, groups, strict=True):
        names = dict.fromkeys(entry.datastream for entry in group)
        record = min(by_date.get(date, []), key=lambda e: e.details.get("componentID") not in names, default=None)
        action = record.details.get("action", "Change") if record else "Ingest" if date == dates[0] else "Change"
        summary = f"{action} {', '.join(names) if len(names) <= 10 else f'{len(names)} datastreams'}".strip()
        yield Step("update", date, record.agent if record else "", (record and record.message) or summary)


def _commit_all(
    builder: HistoryBuilder,
    steps: list[Step],
    groups: list[list[_Entry]],
    contents: Contents,
    context: ReadContext,
    unknown: str,
) -> None:
    state, datastreams = builder.state, Datastreams(context)
    passed_over: list[tuple[dict[str, File], str]] = []
    for step, group in zip(steps, groups, strict=True):
        while passed_over:
            area, name = passed_over.pop()
            del area[name]
        current: dict[str, _Entry] = {}
        for entry in group:  # of two with the same date, Fedora serves the first
            if entry.datastream not in current or entry.date > current[entry.datastream].date:
                current[entry.datastream] = entry
        for entry in group:
            area = state.records if entry.is_record else state.files
            if current[entry.datastream] is entry:
                area[entry.datastream] = entry.file if entry.active else replace(entry.file, internal=True)
            else:
                name = f"{entry.datastream}~{entry.id.replace('%', '%25').replace('/', '%2F')}"
                area[name] = replace(entry.file, internal=True)
                passed_over.append((area, name))
        statements = interpret(state, contents, datastreams)
        builder.state = replace(state, records=dict(state.records))  # what this version hides, a later one may show
        apply_access(builder, statements, context)
        builder.commit(timestamp=step.timestamp, author=step.agent or unknown, message=step.message)


def _last_modified(source: FedoraObject, known: set[datetime]) -> list[Event]:
    """The lastModifiedDate as an event, unless it is the date of something that is kept anyway."""
    date = read_date(source.property(MODIFIED), "The lastModifiedDate")
    if date is None or date in known:
        return []
    return [Event(type="modified", version=1, timestamp=date, agent="", message="Last modified in Fedora")]
