"""Reads FOXML 1.0 and 1.1: gitrepo's own export by its history document, and any other as a Fedora object."""

from collections.abc import Iterable, Iterator

from gitrepo_store import InputError
from gitrepo_store.model.xml import Element, child_elements, split_tag
from gitrepo_store.packaging import File, History

from ..base import Candidate, ReadContext, Root, Source
from ..common.base64_xml import Document, file_chunks, parse_document
from ..common.checksums import altered
from ..common.history_document import check_mark, read_document
from ..fedora.content import Stored, algorithms
from ..fedora.mapping import to_history
from ..fedora.objects import FOXML, Datastream, DatastreamVersion, FedoraObject, read_pid
from .returned import SCHEMA_LOCATION, returned_history
from .seal import BINARY, HISTORY, OWN_FORMAT, OWN_PREFIX, SEAL, check_seal

_IN_FOXML = f"{{{FOXML}}}"
_STRUCTURE = ("objectProperties", "datastream", "datastreamVersion")


def find(candidate: Candidate) -> Iterable[Source] | None:
    root = candidate.root
    if root is None or not is_foxml(root) or candidate.datastreams:  # the directory reader adds those
        return None
    pid = read_pid(root.attributes.get("PID"))
    return [Source(__name__, candidate.name, candidate.path, lacks_id=pid is None, id=pid)]


def is_foxml(root: Root) -> bool:
    """Also true for a root that has lost its namespace, so that it is refused and not passed over."""
    return root.name == "digitalObject" and (root.namespace == FOXML or "PID" in root.attributes)


def read(source: Source, context: ReadContext, stored: Stored | None = None, container: bool = False) -> History:
    document = parse_document(file_chunks(source.path), source.name, context, BINARY, _choose)
    _expect(document.root, "digitalObject")
    own = dict(_own_parts(document.root, source.name))
    if not own:
        return to_history(_fedora_object(document), context, stored, container)
    if document.root.get(SCHEMA_LOCATION):  # Fedora writes one, and gitrepo does not
        return returned_history(_fedora_object(document), context, stored or {}, container)

    def data(name: str) -> bytes:
        if (element := own.get(name)) is None or (file := document.contents.get(element)) is None:
            raise altered(f"{source.name} is an export of gitrepo that has lost the content of {name}.", path=name)
        if (file.size or 0) > context.limits.xml_size:
            raise context.limits.exceeded("xml_size", f"The datastream {name}")
        return b"".join(context.spool.read(file.sha256 or ""))

    check_seal(document, data(SEAL))
    history = read_document(data(HISTORY), f"The datastream {HISTORY}", context.spool.read)
    if history.id != document.root.get("PID"):
        raise altered(f"The datastream {HISTORY} is the history of {history.id}, not of this object.", path=HISTORY)
    return history


def _own_parts(root: Element, source_name: str) -> Iterator[tuple[str, Element | None]]:
    for datastream in root.iterchildren(_IN_FOXML + "datastream"):
        name = datastream.get("ID", "")
        for version in child_elements(datastream) if name in (HISTORY, SEAL) else ():
            check_mark(mark := version.get("FORMAT_URI", ""), OWN_PREFIX, source_name)
            if mark == OWN_FORMAT + name:
                yield name, version.find(BINARY)


def _choose(element: Element) -> list[str] | None:
    """Deeper down, a `binaryContent` is part of someone's inline XML."""
    ancestors = list(element.iterancestors())
    if len(ancestors) != 3 or ancestors[1].tag != _IN_FOXML + "datastream":
        return None
    return algorithms(_digest(ancestors[0]))


def _fedora_object(document: Document) -> FedoraObject:
    fedora_object = FedoraObject(read_pid(document.root.get("PID")))
    for element in child_elements(document.root):
        if split_tag(element)[1] not in _STRUCTURE:
            fedora_object.others.append(element)
        elif _expect(element, "objectProperties", "datastream") == "datastream":
            attributes = {name: element.get(name, "") for name in ("CONTROL_GROUP", "STATE", "VERSIONABLE")}
            versions = list(_versions(element, document.contents))
            fedora_object.datastreams.append(Datastream(element.get("ID", ""), attributes, versions))
        else:
            for child in child_elements(element):
                _expect(child, "property", "extproperty")
                fedora_object.properties.append((child.get("NAME", ""), child.get("VALUE", "")))
    return fedora_object


def _versions(datastream: Element, contents: dict[Element, File]) -> Iterator[DatastreamVersion]:
    for number, element in enumerate(child_elements(datastream)):
        _expect(element, "datastreamVersion")
        attributes = {str(name): str(value) for name, value in element.items()} | _digest(element)
        version = DatastreamVersion(element.get("ID") or f"{datastream.get('ID')}.{number}", attributes)
        for child in child_elements(element):
            name = _expect(child, "contentDigest", "binaryContent", "xmlContent", "contentLocation")
            if name in ("binaryContent", "xmlContent") and (version.content or version.inline is not None):
                raise InputError(f"The datastream version {version.id} has content twice.")
            if name == "binaryContent":
                version.content = contents[child]
            elif name == "xmlContent":
                version.inline = child
            elif name == "contentLocation":
                version.location = child.get("REF", "").strip()
        yield version


def _digest(version: Element) -> dict[str, str]:
    digest = next(version.iterchildren(_IN_FOXML + "contentDigest"), None)
    return {} if digest is None else {"DIGEST_TYPE": digest.get("TYPE", ""), "DIGEST": digest.get("DIGEST", "")}


def _expect(element: Element, *names: str) -> str:
    """The element's name, which must be one of `names` in FOXML's namespace."""
    namespace, name = split_tag(element)
    subject = f"The element {name}" + (f" with the ID {element.get('ID')}" if element.get("ID") else "")
    if name not in names:
        raise InputError(f"{subject} stands where FOXML has {' or '.join(names)}.")
    if namespace != FOXML:
        raise InputError(
            f"{subject} is in {f'the namespace {namespace}' if namespace else 'no namespace'}, not {FOXML}."
        )
    return name
