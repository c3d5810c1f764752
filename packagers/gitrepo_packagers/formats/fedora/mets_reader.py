"""Reads Fedora's METS extension, 1.0 and 1.1: the same objects as FOXML, in other elements."""

from collections.abc import Iterable, Iterator

from gitrepo_store.model.xml import Element, child_elements, split_tag, text_of
from gitrepo_store.packaging import File, History

from ..base import Candidate, ReadContext, Root, Source
from ..common.base64_xml import file_chunks, parse_document
from .content import Stored, algorithms
from .mapping import to_history
from .objects import (
    CONTENT_MODEL,
    CREATED,
    LABEL,
    MODIFIED,
    OWNER,
    STATE,
    Datastream,
    DatastreamVersion,
    FedoraObject,
    read_pid,
)

_METS = "http://www.loc.gov/METS/"
_TYPES = ("FedoraObject", "FedoraBDefObject", "FedoraBMechObject")
_RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
_FOXML_NAMES = {"CHECKSUM": "DIGEST", "CHECKSUMTYPE": "DIGEST_TYPE"}


def find(candidate: Candidate) -> Iterable[Source] | None:
    root = candidate.root
    if root is None or not is_fedora_mets(root) or candidate.datastreams:  # the directory reader adds those
        return None
    pid = read_pid(root.attributes.get("OBJID"))
    return [Source(__name__, candidate.name, candidate.path, lacks_id=pid is None, id=pid)]


def is_fedora_mets(root: Root) -> bool:
    marked = "EXT_VERSION" in root.attributes or root.attributes.get("TYPE") in _TYPES
    return (root.namespace, root.name) == (_METS, "mets") and marked


def read(source: Source, context: ReadContext, stored: Stored | None = None, container: bool = False) -> History:
    root, contents = parse_document(file_chunks(source.path), source.name, context, f"{{{_METS}}}FContent", _choose)
    fedora_object = FedoraObject(read_pid(root.get("OBJID")), list(_properties(root)))
    for section in child_elements(root):
        name = split_tag(section)[1]
        if name in ("dmdSecFedora", "amdSec") and section.find("*/{*}mdRef") is None:
            fedora_object.datastreams.append(_inline_datastream(section))
        elif name == "fileSec":
            groups = [group for group in section.iterfind(".//{*}fileGrp") if group.find("{*}file") is not None]
            fedora_object.datastreams += (_file_datastream(group, contents) for group in groups)
        elif name != "metsHdr" or any(child.get("ROLE") != "IPOWNER" for child in child_elements(section)):
            fedora_object.others.append(section)
    return to_history(fedora_object, context, stored, container)


def _choose(element: Element) -> list[str] | None:
    ancestors = list(element.iterancestors())
    if not ancestors or any(split_tag(each)[1] == "xmlData" for each in ancestors):
        return None
    return algorithms(_attributes(ancestors[0]))


def _properties(root: Element) -> Iterator[tuple[str, str]]:
    header = root.find("{*}metsHdr")
    given = {} if header is None else _attributes(header)
    owners = root.iterfind("{*}metsHdr/{*}agent[@ROLE='IPOWNER']/{*}name")
    values = {
        STATE: given.get("RECORDSTATUS"),
        LABEL: root.get("LABEL"),
        OWNER: ",".join(text_of(owner).strip() for owner in owners),
        CREATED: given.get("CREATEDATE"),
        MODIFIED: given.get("LASTMODDATE"),
        _RDF_TYPE: root.get("TYPE"),
        CONTENT_MODEL: root.get("PROFILE"),
    }
    return ((name, value) for name, value in values.items() if value)


def _inline_datastream(section: Element) -> Datastream:
    versions = []
    for number, element in enumerate(child_elements(section)):
        wrap = element.find("{*}mdWrap")
        attributes = _attributes(element) | ({} if wrap is None else _attributes(wrap))
        attributes["SECTION"] = split_tag(element)[1]
        inline = element.find("{*}mdWrap/{*}xmlData")
        versions.append(
            DatastreamVersion(element.get("ID") or f"{section.get('ID')}.{number}", attributes, inline=inline)
        )
    return _datastream(section, "X", versions)


def _file_datastream(group: Element, contents: dict[Element, File]) -> Datastream:
    versions = []
    for number, element in enumerate(group.iterfind("{*}file")):
        version = DatastreamVersion(element.get("ID") or f"{group.get('ID')}.{number}", _attributes(element))
        for child in child_elements(element):
            link = {name.rpartition("}")[2]: value for name, value in _attributes(child).items()}
            version.content = contents.get(child, version.content)
            version.location = link.get("href", version.location)
            version.attributes.setdefault("LABEL", link.get("title", ""))
        versions.append(version)
    groups = [version.attributes.pop("OWNERID", "M") for version in versions]
    return _datastream(group, groups[0], versions)


def _datastream(section: Element, group: str, versions: list[DatastreamVersion]) -> Datastream:
    # The state is the section's; the oldest files give it on each version.
    states = [section.get("STATUS"), *(version.attributes.pop("STATUS", None) for version in versions)]
    attributes = {
        "CONTROL_GROUP": group,
        "STATE": next((state for state in states if state and state != "A"), "A"),
        "VERSIONABLE": section.get("VERSIONABLE", "true"),
    }
    return Datastream(section.get("ID", ""), attributes, versions)


def _attributes(element: Element) -> dict[str, str]:
    return {_FOXML_NAMES.get(str(name), str(name)): str(value) for name, value in element.items()}
