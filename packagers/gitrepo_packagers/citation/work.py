"""What every citation format says about a version, gathered from its fields."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple
from urllib.parse import quote

from gitrepo_store import Field, GoneError, StateError, View
from gitrepo_store.model.days import possible_days
from gitrepo_store.model.fields import language_tag
from gitrepo_store.model.text import xml_safe


class Kind(NamedTuple):
    datacite: str
    csl: str
    bibtex: str = "misc"


_OTHER, _COLLECTION = Kind("Other", "document"), Kind("Collection", "collection")
# By dc.type in lower case and without spaces: the DCMI types, and those that DSpace offers.
_KINDS = {
    "article": Kind("JournalArticle", "article-journal"),
    "book": Kind("Book", "book", "book"),
    "bookchapter": Kind("BookChapter", "chapter"),
    "collection": _COLLECTION,
    "dataset": Kind("Dataset", "dataset"),
    "event": Kind("Event", "event"),
    "image": Kind("Image", "graphic"),
    "interactiveresource": Kind("InteractiveResource", "document"),
    "map": Kind("Image", "map"),
    "movingimage": Kind("Audiovisual", "motion_picture"),
    "physicalobject": Kind("PhysicalObject", "document"),
    "preprint": Kind("Preprint", "article"),
    "presentation": Kind("Presentation", "speech"),
    "report": Kind("Report", "report"),
    "service": Kind("Service", "document"),
    "software": Kind("Software", "software"),
    "sound": Kind("Sound", "song"),
    "stillimage": Kind("Image", "graphic"),
    "technicalreport": Kind("Report", "report"),
    "text": Kind("Text", "document"),
    "thesis": Kind("Dissertation", "thesis"),
    "video": Kind("Audiovisual", "motion_picture"),
    "workingpaper": Kind("Report", "report"),
}


@dataclass(frozen=True, kw_only=True)
class Work:
    """The version that is cited.

    ref: the system id that means what is cited. pids: its persistent ids, if it has any.

    revision: None for a draft, and for the object as a whole (`floating`).
    fields: on one line each, and none empty.
    """

    id: str
    ref: str
    version: int
    revision: int | None
    floating: bool
    released: datetime | None
    timestamp: datetime
    pids: tuple[str, ...]
    title: str
    container: bool
    repository: str
    base_url: str
    fields: tuple[Field, ...]

    def entries(self, *names: str) -> list[Field]:
        """The fields with any of these names, each value once."""
        return list({field.value: field for field in self.fields if field.name in names}.values())

    def values(self, *names: str) -> list[str]:
        return [field.value for field in self.entries(*names)]

    def first(self, *names: str) -> str:
        """The first value of the first of these fields that has one."""
        return next((value for name in names for value in self.values(name)), "")

    @property
    def creators(self) -> list[str]:
        return self.values("dc.creator", "dc.contributor.author", "dcterms.creator")

    @property
    def editors(self) -> list[str]:
        return self.values("dc.contributor.editor")

    @property
    def publisher(self) -> str:
        return self.first("dc.publisher", "dcterms.publisher") or self.repository

    @property
    def language(self) -> str | None:
        return language_tag(self.first("dc.language.iso", "dc.language", "dcterms.language"))

    @property
    def type(self) -> str:
        return self.first("dc.type", "dcterms.type")

    @property
    def kind(self) -> Kind:
        name = re.sub("[^a-z]", "", self.type.lower().rpartition("/")[2])
        return _KINDS.get(name, _COLLECTION if self.container else _OTHER)

    @property
    def issued(self) -> tuple[int, ...]:
        """The year, then the month and day if they are known: from the fields, or else of the release."""
        stated = (value for name in ("dc.date.issued", "dcterms.issued", "dc.date") for value in self.values(name))
        day = (self.released or self.timestamp).date()
        return next(filter(None, map(_date_parts, stated)), (day.year, day.month, day.day))

    @property
    def pid(self) -> str | None:
        return preferred(self.pids)

    @property
    def doi(self) -> str | None:
        return self.pid.removeprefix("doi:") if self.pid and self.pid.startswith("doi:") else None

    @property
    def url(self) -> str | None:
        if self.pid:
            resolver = "https://doi.org" if self.doi else "https://hdl.handle.net"
            return url_at(resolver, self.pid.partition(":")[2])
        return url_at(self.base_url, self.ref) if self.base_url and self.released else None

    @property
    def draft_note(self) -> str:
        return "" if self.released else f"Unpublished draft {self.ref}"


def describe(view: View, ref: str, floating: bool) -> Work:
    details = view.show(ref)
    if details.tombstone:
        raise GoneError(details.tombstone)
    if floating:
        if details.latest_revision is None:
            raise StateError(f"{details.id} was never released, so no id follows its revisions. Release it first.")
        details = view.show(f"{details.id}:r{details.latest_revision.revision}")
    fixed = f"{details.id}:{details.version}"
    fields = (Field(field.name, _one_line(field.value), field.language) for field in view.meta_get(fixed))
    return Work(
        id=details.id,
        ref=details.id if floating else fixed,
        version=details.version,
        revision=None if floating else details.revision,
        floating=floating,
        released=details.released,
        timestamp=details.timestamp,
        pids=details.floating if floating else details.pids,
        title=_one_line(details.title) or details.id,
        container=details.container,
        repository=_one_line(view.settings.name),
        base_url=view.settings.base_url,
        fields=tuple(field for field in fields if field.value),
    )


def preferred(pids: Sequence[str]) -> str | None:
    """The DOI, which is what reference managers look for, or else the handle."""
    return min(pids, key=lambda pid: not pid.startswith("doi:"), default=None)


def url_at(base: str, name: str) -> str:
    return f"{base.rstrip('/')}/{quote(name, safe='/:', errors='replace')}"


def personal_name(name: str) -> tuple[str, str] | None:
    """The family and given names of `Family, Given`. Any other name is kept whole, as it may be a body's."""
    parts = [part.strip() for part in name.split(",")]
    return (parts[0], parts[1]) if len(parts) == 2 and all(parts) else None


def _one_line(text: str) -> str:
    return re.sub("[\x7f-\x9f]", "\ufffd", xml_safe(" ".join(text.split())))


def _date_parts(text: str) -> tuple[int, ...]:
    if len(days := possible_days(text)) == 1:
        return days[0].year, days[0].month, days[0].day
    match = re.search(r"(?<!\d)(?!0000)(\d{4})(?:[-/.](\d\d?)(?:[-/.](\d\d?))?)?(?!\d)", text, re.ASCII)
    parts = tuple(int(part) for part in match.groups() if part) if match else ()
    try:
        date(*(*parts, 1, 1, 1)[:3])
    except ValueError:
        return parts[:1]
    return parts
