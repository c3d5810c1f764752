"""Writes Fedora's AUDIT and eSciDoc's version-history, in which other systems read an object's past."""

from collections.abc import Iterator
from datetime import datetime

from gitrepo_store import Event
from gitrepo_store.model.relations import subject_uri
from gitrepo_store.model.status import statuses

from ..fedora.audit import AUDIT
from ..fedora.escidoc import EVENT_TYPES, XLINK, Step
from .layout import Layout
from .markup import attributes, date, escaped

_VERSION_HISTORY = "http://www.escidoc.de/schemas/versionhistory/0.3"
_PREMIS = "http://www.loc.gov/standards/premis/v1"
_STATUS_AFTER = {event: status for status, event in EVENT_TYPES.items()}


def audit_trail(layout: Layout) -> str:
    """The imported records, and one for each version that was not made in Fedora."""
    history = layout.history
    records = [event for event in history.events if event.type == "audit"]
    for version in (version for version in history.versions if version.number in layout.changed):
        streams = layout.changed[version.number]
        action = "ingest" if version is history.versions[0] else "modifyObject"
        details = {"process": "gitrepo", "action": action, "componentID": streams[0].id if len(streams) == 1 else ""}
        records.append(
            Event(
                type="audit", version=version.number, timestamp=layout.dates[version.number], agent=version.author,
                message=version.message, details=details,
            )
        )  # fmt: skip
    taken = {record.details.get("id") for record in records}
    free = (name for number in range(1, 2 * len(records) + 1) if (name := f"AUDREC{number}") not in taken)
    lines = (_audit_record(record.details.get("id") or next(free), record) for record in records)
    return f'<audit:auditTrail xmlns:audit="{AUDIT}">\n{"".join(lines)}</audit:auditTrail>'


def version_history(layout: Layout, modified: datetime) -> str:
    history = layout.history
    pid, latest = history.id or "", history.versions[-1].number
    steps: dict[int, list[Step]] = {version.number: [] for version in history.versions}
    for event in (event for event in history.events if event.type in _STATUS_AFTER or event.type == "reinstate"):
        if event.type != "withdraw" or event is history.withdrawal:
            kind = _STATUS_AFTER.get(event.type, event.type)
            steps[event.version].append(Step(kind, event.timestamp, event.agent, event.message))
    pids = {}
    for revision in history.revisions:
        steps[revision.version].append(Step("released", revision.timestamp, revision.agent, revision.message))
        made = attributes({"timestamp": date(revision.timestamp), "user": revision.agent})
        pids[revision.version] = "".join(f"<v:pid{made}>{escaped(each)}</v:pid>" for each in revision.pids[:1])
    status = statuses(latest, history.revisions, history.events)
    entries = []
    for version in reversed(history.versions):
        number, created = version.number, layout.dates[version.number]
        creation = Step(
            "create" if version is history.versions[0] else "update", created, version.author, version.message
        )
        its_steps = [creation, *sorted(steps[number], key=lambda step: step.timestamp)]
        link = {
            "xlink:href": f"{subject_uri(pid)}:{number}",
            "xlink:title": f"Version {number}",
            "xlink:type": "simple",
        }
        entries.append(
            f"<v:version{attributes({'objid': f'{pid}:{number}', 'timestamp': date(created)} | link)}>"
            f"{pids.get(number, '')}<v:version-number>{number}</v:version-number>"
            f"<v:timestamp>{date(created)}</v:timestamp><v:version-status>{status[number - 1]}</v:version-status>"
            f"<v:comment>{escaped(version.message)}</v:comment>\n"
            f"<v:events>{''.join(_premis_events(number, its_steps))}</v:events></v:version>\n"
        )
    root = {"xmlns:v": _VERSION_HISTORY, "xmlns:premis": _PREMIS, "xmlns:xlink": XLINK}
    root |= {"xml:base": subject_uri(pid), "last-modification-date": date(modified)}
    return f"<v:version-history{attributes(root)}>\n{''.join(entries)}</v:version-history>"


def _audit_record(record_id: str, event: Event) -> str:
    """Fedora refuses a record whose process, action or responsibility is empty."""
    fields = {
        "action": event.details.get("action") or "unknown",
        "componentID": event.details.get("componentID", ""),
        "responsibility": event.agent.strip() or "unknown",
        "date": date(event.timestamp),
        "justification": event.message,
    }
    process = f"<audit:process{attributes({'type': event.details.get('process') or 'unknown'})}/>"
    return f"<audit:record{attributes({'ID': record_id})}>{process}{_elements('audit', fields)}</audit:record>\n"


def _premis_events(number: int, steps: list[Step]) -> Iterator[str]:
    for count, step in reversed(list(enumerate(steps, 1))):
        identifier = {"eventIdentifierType": "local", "eventIdentifierValue": f"v{number}e{count}"}
        facts = {"eventType": step.type, "eventDateTime": date(step.timestamp), "eventDetail": step.message}
        agent = _elements("premis", {"linkingAgentIdentifierType": "local", "linkingAgentIdentifierValue": step.agent})
        yield f"<premis:event><premis:eventIdentifier>{_elements('premis', identifier)}</premis:eventIdentifier>"
        yield _elements("premis", facts)
        yield f"<premis:linkingAgentIdentifier>{agent}</premis:linkingAgentIdentifier>" if step.agent else ""
        yield "</premis:event>\n"


def _elements(prefix: str, fields: dict[str, str]) -> str:
    return "".join(f"<{prefix}:{name}>{escaped(text)}</{prefix}:{name}>" for name, text in fields.items())
