"""A Fedora object as FOXML or Fedora's METS extension states it, and the notes in which a history keeps it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from gitrepo_store import InputError
from gitrepo_store.errors import with_context
from gitrepo_store.model.times import parse_time
from gitrepo_store.model.xml import Element
from gitrepo_store.packaging import File

FOXML = "info:fedora/fedora-system:def/foxml#"
MODEL = "info:fedora/fedora-system:def/model#"
VIEW = "info:fedora/fedora-system:def/view#"
STATE, LABEL, OWNER, CREATED = (MODEL + name for name in ("state", "label", "ownerId", "createdDate"))
CONTENT_MODEL, MODIFIED = MODEL + "contentModel", VIEW + "lastModifiedDate"

_NOTE = "fedora."


@dataclass
class DatastreamVersion:
    """One version of a datastream.

    It has `content` from base64, an element that holds `inline` XML, a `location`, or none of them.

    attributes: by their names in FOXML, with DIGEST and DIGEST_TYPE for the digest.
    """

    id: str
    attributes: dict[str, str]
    content: File | None = None
    inline: Element | None = None
    location: str | None = None

    @property
    def created(self) -> datetime | None:
        return read_date(self.attributes.get("CREATED"), f"The date of {self.id}")


@dataclass
class Datastream:
    """A datastream with its versions. attributes: CONTROL_GROUP, STATE and VERSIONABLE, which have no history."""

    id: str
    attributes: dict[str, str]
    versions: list[DatastreamVersion]

    @property
    def group(self) -> str:
        return self.attributes.get("CONTROL_GROUP", "M").strip().upper()

    @property
    def active(self) -> bool:
        return self.attributes.get("STATE", "").strip()[:1].upper() in ("", "A")


@dataclass
class FedoraObject:
    """A Fedora 3 object as parsed.

    others: the elements that are neither properties nor datastreams, such as disseminators.
    """

    pid: str | None
    properties: list[tuple[str, str]] = field(default_factory=list)
    datastreams: list[Datastream] = field(default_factory=list)
    others: list[Element] = field(default_factory=list)

    def property(self, name: str) -> str:
        return next((value for key, value in self.properties if key == name), "")


def read_pid(text: str | None) -> str | None:
    """A PID as Fedora normalises it. `new` is how an ingest file asks for one."""
    pid = (text or "").strip()
    return None if pid in ("", "new") else pid if ":" in pid else re.sub("%3[Aa]", ":", pid, count=1)


def read_date(text: str | None, subject: str) -> datetime | None:
    try:
        return parse_time(text) if text and text.strip() else None
    except InputError as error:
        raise with_context(error, f"{subject} cannot be read: ") from None


def as_notes(facts: Mapping[str, str]) -> dict[str, str]:
    """Facts as the `source` of a file or description."""
    return {_NOTE + name: value for name, value in facts.items() if value}


def from_notes(source: Mapping[str, str]) -> dict[str, str]:
    return {name.removeprefix(_NOTE): value for name, value in source.items() if name.startswith(_NOTE)}
