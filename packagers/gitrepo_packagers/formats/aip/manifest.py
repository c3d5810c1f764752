"""An AIP's mets.xml: the latest revision, in the terms of DSpace's ingester."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from gitrepo_store import Field, View
from gitrepo_store.model.fields import title_of
from gitrepo_store.model.times import format_time
from gitrepo_store.packaging import File, History

from ..common.safe_names import package_name
from ..mets.described_version import DescribedVersion
from ..mets.markup import ROOT_ATTRIBUTES, attributes, dim, element, link, section, text
from ..mets.payload import ContentLocation
from ..mets.rights import rights_section
from ..registry import WRITERS
from .layout import ID_PREFIX
from .parents_and_members import ParentsAndMembers, Relative, container_type, handle_of

_PROFILE = "http://www.dspace.org/schema/aip/mets_aip_1_0.xsd"
_MOST_SIZE = 2**31 - 1  # DSpace parses a PREMIS size as a 32-bit integer
_COLLECTION_DEFAULTS = ("READ ITEM CONTENTS", "READ FILE CONTENTS")
# The one plain Dublin Core element that DSpace's registry lacks.
_RENAMED = {"dc.coverage": "dcterms.coverage"}


class Manifest:
    """Builds the mets.xml of an AIP.

    `files` are those that DSpace gets. An object that was never released shows nothing but its id.
    """

    def __init__(self, history: History, view: View) -> None:
        self._revision = history.revisions[-1] if history.revisions else None
        self._described = described = DescribedVersion(
            history, self._revision.version if self._revision else history.versions[0].number
        )
        self._container = described.description.container
        self._handle: str | None = None
        self._parents: list[Relative] = []
        self._members: list[Relative] = []
        self._relatives = ParentsAndMembers(view, described.id)
        self.files: dict[str, File] = {}
        if revision := self._revision:
            self._handle = handle_of(revision.pids, revision.floating, revision.number, container=self._container)
            self._parents = self._relatives.parents() if self._container else self._relatives.collections()
            self._members = self._relatives.members(described.members) if self._container else []
            self.files = {
                path: file for path, file in described.files.items() if file.has_content and not file.internal
            }
        self._type = "ITEM"
        if self._container:
            containers = [member for member in self._members if member.container]
            self._type = container_type(described.description.properties, bool(containers))
            self._members = self._members if self._type == "COLLECTION" else containers
            self.files = dict([(path, file) for path, file in self.files.items() if file.bundle == "LOGO"][:1])

    def parts(self, locations: Mapping[str, ContentLocation], md5s: Mapping[str, str]) -> Iterator[str]:
        """The root element. Both mappings go by SHA-256."""
        described = self._described
        identity = {
            "ID": ID_PREFIX + re.sub("[^A-Za-z0-9.-]", "_", described.id),
            "OBJID": f"hdl:{self._handle}" if self._handle else described.id,
            "TYPE": f"DSpace {self._type}",
            "PROFILE": _PROFILE,
        }
        yield f"<mets {ROOT_ATTRIBUTES}{attributes(identity)}>\n{self._header()}\n"
        yield section("dmdSec", "dim", "DIM", dim(self._fields(), self._type), other=True)
        grants = described.access.object if self._revision else ()
        rights = rights_section("rights", grants, *(_COLLECTION_DEFAULTS if self._type == "COLLECTION" else ()))
        yield f'<amdSec ID="object">\n{rights}{_facts("facts", self._object_facts(), self._type)}</amdSec>\n'
        if self.files:
            yield f'<amdSec ID="bundles">\n{rights_section("bundle-rights", grants)}</amdSec>\n'
            for number, (path, file) in enumerate(self.files.items(), 1):
                yield self._about_file(number, path, file, md5s[file.sha256 or ""])
            yield from self._file_section(locations, md5s)
        yield from self._structure()
        if parent := self._parent():
            pointer = element("div", link("mptr", "HANDLE", parent), TYPE="AIP Parent Link")
            yield element("structMap", pointer, LABEL="Parent", TYPE="LOGICAL") + "\n"
        yield "</mets>\n"

    def _header(self) -> str:
        agents = [("CUSTODIAN", "DSpace Archive", self._site()), ("CREATOR", "SOFTWARE", "gitrepo")]
        content = "".join(
            element("agent", element("name", text(name)), ROLE=role, TYPE="OTHER", OTHERTYPE=kind)
            for role, kind, name in agents
            if name
        )
        return element("metsHdr", content, LASTMODDATE=self._revision and format_time(self._revision.timestamp))

    def _site(self) -> str | None:
        return self._handle and self._handle.partition("/")[0] + "/0"

    def _parent(self) -> str | None:
        return self._parents[0].handle if self._parents else self._site() if self._type == "COMMUNITY" else None

    def _fields(self) -> list[Field]:
        described, revision = self._described, self._revision
        if revision is None:
            return [Field("dc.title", described.id)]
        fields = [replace(f, name=_RENAMED[f.name]) if f.name in _RENAMED else f for f in described.fields]
        added = [] if title_of(fields) else [("dc.title", described.description.label or described.id)]
        added += [("dc.identifier.uri", _url(pid)) for pid in revision.pids]
        if not self._container:
            whole = revision.floating or [f"hdl:{base}" for base in [revision.base] if base and base != self._handle]
            added += [("dc.relation.isversionof", _url(pid)) for pid in whole[:1]]
            added += [("dc.relation.replaces", _url(r.pids[0])) for r in described.history.revisions[-2:-1] if r.pids]
        known = {(field.name, field.value) for field in fields}
        return fields + [Field(*pair) for pair in added if pair not in known]

    def _object_facts(self) -> Iterator[Field]:
        if self._handle:
            yield Field("dc.identifier.uri", f"hdl:{self._handle}")
        if parent := self._parent():
            yield Field("dc.relation.isPartOf", f"hdl:{parent}")
        if not self._container:
            yield from (Field("dc.relation.isReferencedBy", f"hdl:{other.handle}") for other in self._parents[1:])
            if self._described.access.withdrawn:
                yield Field("dc.rights.accessRights", "WITHDRAWN")

    def _about_file(self, number: int, path: str, file: File, md5: str) -> str:
        facts = {"dc.title": path, "dc.description": file.label, "dc.format.mimetype": file.media_type}
        return (
            f'<amdSec ID="about-{number}">\n'
            + section("techMD", f"premis-{number}", "PREMIS", _premis(path, file, md5))
            + rights_section(f"rights-{number}", self._described.access.to_file(path, file))
            + _facts(f"facts-{number}", (Field(name, value) for name, value in facts.items() if value), "BITSTREAM")
            + "</amdSec>\n"
        )

    def _file_section(self, locations: Mapping[str, ContentLocation], md5s: Mapping[str, str]) -> Iterator[str]:
        bundles: dict[str, list[tuple[int, File]]] = {}
        for number, file in enumerate(self.files.values(), 1):
            bundles.setdefault(_bundle(file), []).append((number, file))
        yield "<fileSec>\n"
        for bundle, files in bundles.items():
            yield f"<fileGrp{attributes({'USE': bundle, 'ADMID': None if self._container else 'bundles'})}>\n"
            for number, file in files:
                sha256 = file.sha256 or ""
                yield (
                    f'<file ID="file-{number}" SEQ="{number}"{attributes({"MIMETYPE": _media_type(file)})} '
                    f'SIZE="{file.size}" CHECKSUM="{md5s[sha256]}" CHECKSUMTYPE="MD5" ADMID="about-{number}">'
                    f"{link('FLocat', 'URL', locations[sha256].entry)}</file>\n"
                )
            yield "</fileGrp>\n"
        yield "</fileSec>\n"

    def _structure(self) -> Iterator[str]:
        yield '<structMap LABEL="DSpace Object" TYPE="LOGICAL">\n'
        yield '<div TYPE="DSpace Object Contents" DMDID="dim" ADMID="object">\n'
        numbered = list(enumerate(self.files.values(), 1))
        primary = (n for n, file in numbered if self._container or file.properties.get("primary") == "true")
        if number := next(primary, None):
            yield f'<fptr FILEID="file-{number}"/>\n'
        for number, file in numbered:
            if _bundle(file) == "ORIGINAL":
                yield f'<div TYPE="DSpace BITSTREAM"><fptr FILEID="file-{number}"/></div>\n'
        for member in self._members:
            sibling = package_name(member.id) + WRITERS["aip"].suffix
            pointers = link("mptr", "HANDLE", member.handle) + link("mptr", "URL", sibling)
            yield element("div", pointers, TYPE=f"DSpace {self._relatives.type_of(member)}") + "\n"
        yield "</div>\n</structMap>\n"


def _facts(identifier: str, fields: Iterator[Field], dspace_type: str) -> str:
    return section("sourceMD", identifier, "AIP-TECHMD", dim(fields, dspace_type), other=True)


def _premis(path: str, file: File, md5: str) -> str:
    size = f"<size>{file.size}</size>" if (file.size or 0) <= _MOST_SIZE else ""
    return (
        '<premis xmlns="http://www.loc.gov/standards/premis"><object><objectIdentifier>'
        "<objectIdentifierType>SHA-256</objectIdentifierType>"
        f"<objectIdentifierValue>{file.sha256}</objectIdentifierValue></objectIdentifier>"
        "<objectCategory>File</objectCategory><objectCharacteristics><fixity>"
        f"<messageDigestAlgorithm>MD5</messageDigestAlgorithm><messageDigest>{md5}</messageDigest></fixity>{size}"
        f"<format><formatDesignation><formatName>{text(_media_type(file))}</formatName></formatDesignation></format>"
        f"</objectCharacteristics><originalName>{text(path)}</originalName></object></premis>"
    )


def _bundle(file: File) -> str:
    return (file.bundle or "").strip() or "ORIGINAL"


def _media_type(file: File) -> str:
    return file.media_type or "application/octet-stream"


def _url(pid: str) -> str:
    scheme, _, name = pid.partition(":")
    return ("https://doi.org/" if scheme == "doi" else "http://hdl.handle.net/") + name
