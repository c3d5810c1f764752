"""Fedora's audit trail, whose records become events and name the authors of versions."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from gitrepo_store import Event, InputError
from gitrepo_store.model.times import parse_time
from gitrepo_store.model.xml import Element, child_elements, split_tag, text_of

from .inline import only_element
from .objects import Datastream

AUDIT = "info:fedora/fedora-system:def/audit#"


def audit_records(datastream: Datastream) -> list[tuple[str, Element]] | None:
    """The records with their IDs, or None if this is no audit trail. Fedora 2 wrote one record a version."""
    if datastream.id not in ("AUDIT", "FEDORA-AUDITTRAIL"):
        return None
    records = []
    for version in datastream.versions:
        if (root := only_element(version.inline)) is None:
            return None
        for record in child_elements(root) if split_tag(root)[1] == "auditTrail" else [root]:
            if split_tag(record)[1] != "record":
                return None
            records.append((record.get("ID", version.id), record))
    return records


def audit_events(records: Iterable[tuple[str, Element]], undated: datetime) -> Iterator[Event]:
    """Events in the trail's order. Their `version` is still to be set."""
    for record_id, record in records:
        details = {"id": record_id}
        for child in child_elements(record):
            name = split_tag(child)[1]
            details[name] = child.get("type", "") if name == "process" else text_of(child).strip()
        try:
            timestamp = parse_time(details.get("date", ""))
            del details["date"]
        except InputError:
            timestamp = undated
        agent, message = details.pop("responsibility", ""), details.pop("justification", "")
        details = {name: value for name, value in details.items() if value}
        yield Event(type="audit", version=1, timestamp=timestamp, agent=agent, message=message, details=details)
