"""The METS document of a package: the latest version in full, and each version as its changes."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from urllib.parse import quote

from gitrepo_store import Event
from gitrepo_store.model.times import format_time
from gitrepo_store.packaging import File, History, Version

from . import premis
from .described_version import DescribedVersion
from .markup import ROOT_ATTRIBUTES, attributes, dim, element, link, section
from .payload import HISTORY, HISTORY_ID, PROFILE, ContentLocation
from .rights import rights_section
from .sections import dublin_core, file_div, file_start, folders, header, identity, member_div, member_map, url_location

_METS_TYPES = ("MODS", "EAD", "MARC", "VRA", "TEIHDR", "DDI", "LOM", "LIDO")


class Package:
    """Builds the METS document of a package.

    `embed` gives a `file` its content from the SHA-256; without it, files point to entries of the zip.
    """

    def __init__(
        self,
        history: History,
        locations: Mapping[str, ContentLocation],
        document: File,
        embed: Callable[[str], Iterable[str]] | None = None,
    ) -> None:
        self._history, self._locations, self._document, self._embed = history, locations, document, embed
        self._described = described = DescribedVersion(history, history.versions[-1].number)
        changed = (f for v in history.versions for area in (v.changes.files, v.changes.records) for f in area.values())
        external = {f.url or "": f for f in changed if f and f.storage == "external"}
        self._external = dict(sorted(external.items()))
        self._numbers = {sha256: number for number, sha256 in enumerate(locations, 1)}
        self._links = {url: number for number, url in enumerate(self._external, 1)}
        grants = (described.access.to_file(path, file) for path, file in described.files.items())
        self._rights = {
            each: number for number, each in enumerate(dict.fromkeys(chain([described.access.object], grants)))
        }
        self._revisions = {revision.version: revision for revision in history.revisions}

    def parts(self) -> Iterator[str]:
        """The root element."""
        described = self._described
        start = f'<mets {premis.NAMESPACE} {ROOT_ATTRIBUTES}{identity(described)} PROFILE="{PROFILE}">\n'
        yield start + header(described)
        descriptions = dict(self._descriptions())
        yield from descriptions.values()
        yield from self._administration()
        yield from self._file_section()
        top = {"LABEL": described.id, "DMDID": " ".join(descriptions), "ADMID": "object access-0"}
        yield f'<structMap TYPE="physical" LABEL="Version {described.version.number}">\n'
        yield f'<div TYPE="Directory"{attributes(top)}>\n'
        yield from folders(described.files, self._item)
        yield "</div>\n</structMap>\n"
        yield from member_map(described)
        yield from self._history_map()
        yield "</mets>\n"

    def _descriptions(self) -> Iterator[tuple[str, str]]:
        """Other records are pointed to, since one that breaks its own schema would make the METS invalid."""
        described = self._described
        yield "dc", section("dmdSec", "dc", "DC", dublin_core(described))
        if "DIM" in described.records:
            yield "dim", section("dmdSec", "dim", "DIM", dim(described.fields), other=True)
        for number, (name, record) in enumerate(described.records.items(), 1):
            if record.sha256 and name not in ("DC", "DIM"):
                types = {"MDTYPE": name} if name in _METS_TYPES else {"MDTYPE": "OTHER", "OTHERMDTYPE": name}
                href = f"#{self._file_id(record)}" if self._embed else quote(self._locations[record.sha256].entry)
                pointer = link("mdRef", "URL", href, **types, LABEL=name)
                yield f"record-{number}", element("dmdSec", pointer, ID=f"record-{number}") + "\n"

    def _administration(self) -> Iterator[str]:
        history, object_id = self._history, self._described.id
        events: dict[int, list[tuple[str, Event]]] = {}
        for version in history.versions:
            made = premis.version_event(version, first=version.number == 1)
            events[version.number] = [(f"making-{version.number}", made)]
        for revision in history.revisions:
            events[revision.version].append((f"release-{revision.number}", premis.release_event(revision)))
        for number, event in enumerate(history.events, 1):
            events[event.version].append((f"event-{number}", event))
        agents = dict.fromkeys(event.agent for each in events.values() for _, event in each if event.agent)

        yield '<amdSec ID="object">\n'
        yield premis.entity_section(object_id, history.revisions[-1].floating if history.revisions else ())
        yield from (premis.agent_section(f"agent-{number}", agent) for number, agent in enumerate(agents, 1))
        yield "</amdSec>\n"
        for grants, number in self._rights.items():
            yield f'<amdSec ID="access-{number}">\n{rights_section(f"rights-{number}", grants)}</amdSec>\n'
        for version, previous in zip(history.versions, (None, *history.versions), strict=False):
            yield f'<amdSec ID="version-{version.number}">\n'
            yield premis.version_section(object_id, version, previous, self._revisions.get(version.number))
            in_order = sorted(events[version.number], key=lambda each: each[1].timestamp)
            yield from (premis.event_section(identifier, object_id, event) for identifier, event in in_order)
            yield "</amdSec>\n"
        for number, location in enumerate(self._locations.values(), 1):
            about = premis.file_section(
                f"premis-{number}", location.path, location.file, history.formats.get(location.file.sha256 or "")
            )
            yield f'<amdSec ID="about-{number}">\n{about}</amdSec>\n'

    def _file_section(self) -> Iterator[str]:
        described = self._described
        uses = {record.sha256: "metadata" for record in described.records.values()}
        uses |= {file.sha256: file.bundle or "original" for file in reversed(described.files.values())}
        groups: dict[str, list[str]] = {}
        for sha256 in self._locations:
            groups.setdefault(uses.get(sha256, "superseded"), []).append(sha256)
        yield '<fileSec>\n<fileGrp USE="history">\n'
        yield from self._file(HISTORY_ID, ContentLocation(HISTORY, HISTORY, self._document), None)
        yield "</fileGrp>\n"
        for use, contents in groups.items():
            yield f"<fileGrp{attributes({'USE': use})}>\n"
            for sha256 in contents:
                number = self._numbers[sha256]
                yield from self._file(f"file-{number}", self._locations[sha256], f"about-{number}")
            yield "</fileGrp>\n"
        if self._external:
            yield '<fileGrp USE="external">\n'
            for url, file in self._external.items():
                yield f"{file_start(f'link-{self._links[url]}', file)}{url_location(url)}</file>\n"
            yield "</fileGrp>\n"
        yield "</fileSec>\n"

    def _file(self, identifier: str, location: ContentLocation, admid: str | None) -> Iterator[str]:
        yield file_start(identifier, location.file, admid)
        if self._embed:  # the location only names the content, for tools that cannot do without one
            yield link("FLocat", "OTHER", quote(location.entry), OTHERLOCTYPE="NAME")
            yield from self._embed(location.file.sha256 or "")
        else:
            yield link("FLocat", "URL", quote(location.entry))
        yield "</file>\n"

    def _file_id(self, entry: File) -> str | None:
        file = self._described.supplied.fill(entry)
        if file.storage == "external":
            return f"link-{self._links[file.url or '']}"
        return f"file-{self._numbers[file.sha256]}" if file.sha256 else None

    def _item(self, path: str, file: File) -> str:
        number = self._rights[self._described.access.to_file(path, file)]
        return file_div("Item", path.rpartition("/")[2], self._file_id(file), f"access-{number}" if number else None)

    def _history_map(self) -> Iterator[str]:
        yield '<structMap TYPE="logical" LABEL="History">\n<div TYPE="history" ADMID="object">\n'
        present: set[tuple[str, str]] = set()
        for version in self._history.versions:
            revision = self._revisions.get(version.number)
            facts = {
                "ORDER": version.number,
                "ORDERLABEL": revision and f"r{revision.number}",
                "LABEL": format_time(version.timestamp),
                "ADMID": f"version-{version.number}",
            }
            yield f'<div TYPE="version"{attributes(facts)}>\n'
            yield from self._changes(version, present)
            yield "</div>\n"
        yield "</div>\n</structMap>\n"

    def _changes(self, version: Version, present: set[tuple[str, str]]) -> Iterator[str]:
        for area, entries in (("file", version.changes.files), ("record", version.changes.records)):
            for path, file in sorted(entries.items()):
                verb = "removed" if file is None else "changed" if (area, path) in present else "added"
                (present.add if file else present.discard)((area, path))
                kind = "folder" if file and file.storage == "folder" else area
                yield file_div(f"{kind} {verb}", path, self._file_id(file) if file else None) + "\n"
        for splice in version.changes.members:
            for position in range(splice.start + 1, splice.start + splice.remove + 1):
                yield element("div", TYPE="member removed", ORDER=position) + "\n"
            yield from (member_div("member added", member, splice.start + 1) for member in splice.add)
