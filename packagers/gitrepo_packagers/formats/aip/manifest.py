"""An AIP's mets.xml: the latest revision, in the terms of DSpace's ingester."""

import re
from collections.abc import Iterator, Mapping

from gitrepo_store import Field
from gitrepo_store.model.fields import title_of
from gitrepo_store.model.times import format_time
from gitrepo_store.packaging import File, History

from ..base import WriteContext
from ..cautions import Caution
from ..common.safe_names import package_name
from ..dspace.handles import check_prefix
from ..dspace.premis import media_type, premis_section
from ..dspace.registry import check_groups, registered
from ..mets.described_version import DescribedVersion
from ..mets.markup import ROOT_ATTRIBUTES, attributes, dim, element, link, section, text
from ..mets.payload import ContentLocation
from ..mets.rights import rights_section
from ..registry import WRITERS
from .layout import ID_PREFIX
from .parents_and_members import ParentsAndMembers, Relative, container_type, handle_of

_PROFILE = "http://www.dspace.org/schema/aip/mets_aip_1_0.xsd"
_COLLECTION_DEFAULTS = ("READ ITEM CONTENTS", "READ FILE CONTENTS")
_HANDLES_LOST = Caution(
    "handles-not-kept",
    "DSpace registers one handle for an item: that of its latest revision. If these go to DSpace, redirect their other "
    "handles, and move its handle_seq past their numbers, or it will give those to other items:",
    abridged=True,
)
_NOT_REACHED = Caution(
    "member-left-out",
    "If DSpace restores this folder from the top, it will pass over these. Restore each by itself, if it is released:",
)
_WITHDRAWN = Caution(
    "would-be-refused",
    "DSpace cannot restore the AIP of a withdrawn item. If these must go to DSpace, export them with --format sword, "
    "which its packager keeps for administrators:",
)
_OUTSIDE_PARENT = Caution(
    "would-be-refused",
    "DSpace refuses an AIP whose parent it lacks. If this goes to DSpace, restore the parent first, or name another "
    "with -p and -o ignoreParent=true:",
)
_ONLY_DUBLIN_CORE = Caution(
    "value-not-kept", "DSpace keeps only dc fields for a community or collection. If these go there, they lose:"
)


class Manifest:
    """Builds the mets.xml of an AIP.

    `files` are those that DSpace gets. An object that was never released shows nothing but its id.
    """

    def __init__(self, history: History, context: WriteContext) -> None:
        self._context = context
        self._revision = (history.standing or history.revisions)[-1] if history.revisions else None
        self._described = described = DescribedVersion(
            history, self._revision.version if self._revision else history.versions[0].number
        )
        self._container = described.description.container
        self._handle: str | None = None
        self._parents: list[Relative] = []
        self._members: list[Relative] = []
        self._relatives = ParentsAndMembers(context.view, described.id)
        self.files: dict[str, File] = {}
        if revision := self._revision:
            self._handle = handle_of(revision.pids, revision.floating, revision.number, container=self._container)
            self._parents = self._relatives.parents() if self._container else self._relatives.collections()
            # DSpace needs the parent that an AIP names to exist already. Any other it links when it comes to it.
            order = context.containers or {}
            self._parents.sort(key=lambda parent: order.get(parent.id, len(order)))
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
        self._readers = {path: described.access.to_file(path, file) for path, file in self.files.items()}
        self._caution()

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

    def _caution(self) -> None:
        context, described, cautions = self._context, self._described, self._context.cautions
        if self._handle:
            check_prefix(self._handle, described.id, context)
            check_groups([described.access.object, *self._readers.values()], described.id, cautions)
        revisions, is_a_move = described.history.revisions, context.containers is not None
        if not self._container and (is_a_move or len(revisions) > 1):
            pids = (pid for each in revisions for pid in (*each.floating, *each.pids) if pid.startswith("hdl:"))
            cautions.add_if_any(_HANDLES_LOST, described.id, [pid for pid in pids if pid != f"hdl:{self._handle}"])
        if described.access.withdrawn and not self._container:
            cautions.add(_WITHDRAWN, described.id)
        elif context.containers:
            self._check_place(context.containers)

    def _check_place(self, containers: Mapping[str, int]) -> None:
        described, cautions = self._described, self._context.cautions
        parent = next(iter(self._parents), None)
        if containers.get(described.id) == 0:
            cautions.add_if_any(_OUTSIDE_PARENT, described.id, [f"its parent is {parent.id}"] if parent else [])
        elif self._revision is None or described.access.withdrawn:
            cautions.add(_NOT_REACHED, described.id, "withdrawn" if self._revision else "never released")
        elif parent is None or parent.id not in containers:
            cautions.add(_NOT_REACHED, described.id, "in no released container of this export")
        elif not self._container and self._relatives.type_of(parent) != "COLLECTION":
            cautions.add(_NOT_REACHED, described.id, f"{parent.id} becomes a community, which holds no items")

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
        fields = registered(described.fields, described.id, self._context.cautions)
        added = [] if title_of(fields) else [("dc.title", described.description.label or described.id)]
        added += [("dc.identifier.uri", _url(pid)) for pid in revision.pids]
        if not self._container:
            whole = revision.floating or [f"hdl:{base}" for base in [revision.base] if base and base != self._handle]
            added += [("dc.relation.isversionof", _url(pid)) for pid in whole[:1]]
            added += [("dc.relation.replaces", _url(r.pids[0])) for r in described.history.standing[-2:-1] if r.pids]
        known = {(field.name, field.value) for field in fields}
        fields += [Field(*pair) for pair in added if pair not in known]
        if not self._container:
            return fields
        ignored = [field.name for field in fields if not field.name.startswith("dc.")]
        self._context.cautions.add_if_any(_ONLY_DUBLIN_CORE, described.id, ignored)
        return list(_one_value_each(fields))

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
            + premis_section(f"premis-{number}", path, file, md5, self._described.format_of(file))
            + rights_section(f"rights-{number}", self._readers[path])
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
                    f'<file ID="file-{number}" SEQ="{number}"{attributes({"MIMETYPE": media_type(file)})} '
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


def _one_value_each(fields: list[Field]) -> Iterator[Field]:
    """Of a container's repeated field, DSpace would keep only the last value."""
    by_name: dict[str, list[Field]] = {}
    for field in fields:
        is_further_title = field.name == "dc.title" and field.name in by_name
        by_name.setdefault("dc.title.alternative" if is_further_title else field.name, []).append(field)
    for name, same in by_name.items():
        language = same[0].language if all(each.language == same[0].language for each in same) else None
        yield Field(name, ("\n\n" if "description" in name else "; ").join(each.value for each in same), language)


def _facts(identifier: str, fields: Iterator[Field], dspace_type: str) -> str:
    return section("sourceMD", identifier, "AIP-TECHMD", dim(fields, dspace_type), other=True)


def _bundle(file: File) -> str:
    return (file.bundle or "").strip() or "ORIGINAL"


def _url(pid: str) -> str:
    scheme, _, name = pid.partition(":")
    return ("https://doi.org/" if scheme == "doi" else "http://hdl.handle.net/") + name
