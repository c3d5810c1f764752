"""The documents of `show --xml` and `log --xml`, in eSciDoc's terms.

Their schemas are version-details-1.xsd and version-log-1.xsd.
"""

from collections import defaultdict
from datetime import datetime

from lxml import etree

from gitrepo_store import Details, Event, VersionRecord, View
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.times import format_time
from gitrepo_store.model.xml import Element, serialise_xml
from gitrepo_store.util.api import public

_DETAILS = "urn:gitrepo:version-details:1"
_LOG = "urn:gitrepo:version-log:1"


@public
def details_xml(view: View, ref: str) -> bytes:
    """Describe one version, the latest version and the latest revision as XML, in eSciDoc's terms.

    Args:
        view: A `Store`, or a view of one for some audience.
        ref: The object, version or revision to describe.

    Returns:
        A UTF-8 document that follows version-details-1.xsd.

    Raises:
        NotFoundError: `ref` names nothing that `view` may see.
        AccessError: A policy closes the object to `view`.
        GoneError: The object was purged, or is withdrawn and `view` is public.
    """
    details = view.show(ref)
    root = _root(_DETAILS, "container" if details.container else "item", details.id)
    _add(root, "title", details.title)
    _add(root, "public-status", _public_status(details))
    _add(root, "public-status-comment", details.tombstone.reason if details.tombstone else None)
    for pid in details.floating:
        _add(root, "pid", pid)
    _add(root, "content-model", details.content_model)
    _add(root, "lock-owner", details.locked_by)

    current = _add_version(root, "current-version", details)
    current.set("position", details.position)
    _add(current, "version-status", details.status)
    _add(current, "valid-status", "valid" if details.valid else "invalid")
    for problem in details.problems:
        _add(current, "problem", problem)
    _add(current, "modified-by", details.author)
    _add(current, "comment", details.message)
    _add(current, "revision-number", details.revision)
    for pid in details.pids:
        _add(current, "pid", pid)

    for name, record in (("previous-version", details.previous), ("next-version", details.next)):
        if record:
            _add_version(root, name, record)
    _add_version(root, "latest-version", details.latest_version)
    if latest := details.latest_revision:
        revision = _child(root, "latest-revision", objid=f"{latest.id}:{latest.version}")
        _add(revision, "number", latest.revision)
        _add(revision, "date", latest.released)
        _add(revision, "version-number", latest.version)
        _add(revision, "pid", latest.pid)
    return serialise_xml(root)


@public
def log_xml(view: View, ref: str) -> bytes:
    """List an object's versions with their events as XML, in eSciDoc's terms. Both are newest first.

    Args:
        view: A `Store`, or a view of one for some audience.
        ref: The object.

    Returns:
        A UTF-8 document that follows version-log-1.xsd.

    Raises:
        NotFoundError: `ref` names nothing that `view` may see.
        AccessError: A policy closes the object to `view`.
        GoneError: The object was purged, or is withdrawn and `view` is public.
    """
    events: defaultdict[int, list[Event]] = defaultdict(list)
    # A version made between the two reads is then listed without its events, and never the reverse.
    for event in view.events(ref):
        events[event.version].append(event)
    records = view.log(ref)
    root = _root(_LOG, "version-history", records[0].id)
    moments = [each.timestamp for listed in events.values() for each in listed]
    root.set("last-modification-date", format_time(max([records[0].timestamp, *moments])))
    for record in records:
        version = _child(root, "version", objid=f"{record.id}:{record.version}")
        _add(version, "version-number", record.version)
        _add(version, "timestamp", record.timestamp)
        _add(version, "version-status", record.status)
        _add(version, "revision-number", record.revision)
        _add(version, "pid", record.pid)
        _add(version, "comment", record.message)
        listed = _child(version, "events")
        for event in events[record.version]:
            _add_event(listed, event.type, event.timestamp, event.agent, event.message)
        made = "create" if record.version == 1 else "update"
        _add_event(listed, made, record.timestamp, record.author, record.message)
    return serialise_xml(root)


def _public_status(details: Details) -> str:
    """As in eSciDoc, the object's status follows its latest version's until the first release."""
    if details.tombstone:
        return "withdrawn"
    return "released" if details.latest_revision else details.latest_version.status


def _root(namespace: str, name: str, object_id: str) -> Element:
    return etree.Element(f"{{{namespace}}}{name}", {"objid": object_id}, {None: namespace})  # type: ignore[dict-item]


def _child(parent: Element, name: str, **attributes: str) -> Element:
    return etree.SubElement(parent, f"{{{etree.QName(parent).namespace}}}{name}", attributes)


def _add(parent: Element, name: str, value: str | int | datetime | None) -> None:
    """Add an element, unless it would be empty."""
    if value:
        _child(parent, name).text = format_time(value) if isinstance(value, datetime) else xml_safe(str(value))


def _add_version(root: Element, name: str, record: VersionRecord) -> Element:
    element = _child(root, name, objid=f"{record.id}:{record.version}")
    _add(element, "number", record.version)
    _add(element, "date", record.timestamp)
    return element


def _add_event(parent: Element, kind: str, moment: datetime, agent: str | None, comment: str) -> None:
    event = _child(parent, "event", type=xml_safe(kind))
    _add(event, "timestamp", moment)
    _add(event, "agent", agent)
    _add(event, "comment", comment)
