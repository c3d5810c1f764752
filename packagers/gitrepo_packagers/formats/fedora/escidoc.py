"""eSciDoc's `version-history`: whole-object versions and their statuses."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from gitrepo_store import Event, InputError
from gitrepo_store.model.xml import Element, split_tag
from gitrepo_store.packaging import Revision

from .objects import read_date

XLINK = "http://www.w3.org/1999/xlink"
# The type of event that leads to each status.
EVENT_TYPES = {"submitted": "submit", "in-revision": "revise", "withdrawn": "withdraw"}


class Step(NamedTuple):
    """One PREMIS event."""

    type: str
    timestamp: datetime
    agent: str
    message: str


@dataclass
class WholeVersion:
    """One eSciDoc version of the whole object.

    It holds the datastreams as they were at `until`, which a change of status moves forward.
    """

    made: Step
    until: datetime
    status: str
    pid: str
    steps: list[Step]


def whole_versions(root: Element | None) -> list[WholeVersion]:
    """Oldest first; none if this is not eSciDoc's document."""
    if root is None or split_tag(root)[1] != "version-history" or "escidoc" not in split_tag(root)[0]:
        return []
    numbered = {}
    for element in root.iterfind("{*}version"):
        number = _text(element, "version-number") or _text(element, "version-no")
        if not re.fullmatch("[0-9]{1,9}", number) or int(number) in numbered:
            raise InputError(f"The version-history has a version whose number, {number!r:.40}, is unusable.")
        numbered[int(number)] = _whole_version(element, f"The date of version {number} in the version-history")
    return [numbered[number] for number in sorted(numbered)]


def reviews(versions: list[WholeVersion]) -> tuple[list[Revision], list[Event]]:
    """The releases and other changes of status."""
    revisions: list[Revision] = []
    events = []
    inherited = "pending"
    for number, version in enumerate(versions, 1):
        steps = version.steps
        if version.status != inherited and all(step.type != version.status for step in steps):
            steps = [*steps, version.made._replace(type=version.status, timestamp=version.until)]
        for kind, timestamp, agent, message in steps:
            if kind in EVENT_TYPES:
                events.append(
                    Event(type=EVENT_TYPES[kind], version=number, timestamp=timestamp, agent=agent, message=message)
                )
            elif kind == "released" and not (revisions and revisions[-1].version == number):
                pids = (version.pid,) if re.fullmatch(r"(hdl|doi):[^\s/]+/\S+", version.pid) else ()
                revisions.append(
                    Revision(
                        number=len(revisions) + 1, version=number, timestamp=timestamp, agent=agent, message=message,
                        pids=pids,
                    )
                )  # fmt: skip
        inherited = "pending" if version.status == "released" else version.status
    return revisions, events


def _whole_version(element: Element, subject: str) -> WholeVersion:
    created, until = read_date(element.get("timestamp"), subject), read_date(_text(element, "timestamp"), subject)
    if (created := created or until) is None:
        raise InputError(f"{subject} is absent.")
    steps = [
        Step(
            _text(event, "eventType"),
            read_date(_text(event, "eventDateTime"), subject) or created,
            _agent(event),
            _text(event, "eventDetail"),
        )
        for event in reversed(element.findall("{*}events/{*}event"))
    ]
    creation = next((step for step in steps if step.type in ("create", "update")), None)
    made = Step("update", created, creation.agent if creation else "", creation.message if creation else "")
    made = made._replace(message=made.message or _text(element, "comment"))
    return WholeVersion(made, until or created, _text(element, "version-status"), _text(element, "pid"), steps)


def _agent(event: Element) -> str:
    link = event.find("{*}linkingAgentIdentifier")
    return "" if link is None else link.get(f"{{{XLINK}}}title") or _text(link, "linkingAgentIdentifierValue")


def _text(parent: Element, name: str) -> str:
    return (parent.findtext("{*}" + name) or "").strip()
