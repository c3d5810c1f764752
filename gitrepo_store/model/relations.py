"""Relations as flat RDF/XML: RELS-EXT for the object, RELS-INT for its files."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal
from urllib.parse import quote, unquote

from lxml import etree

from ..errors import InputError
from .fields import DC, DC_ELEMENTS, DCTERMS, Field, language_tag
from .ids import FEDORA_URI, parse_reference
from .text import check_xml_text
from .xml import XML_LANG, Element, child_elements, serialise_xml, split_tag, text_of

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RELS = "info:fedora/fedora-system:def/relations-external#"
LOCAL = "http://localhost/model#"
RELATION_RECORDS = ("RELS-EXT", "RELS-INT")
HAS_MEMBER = RELS + "hasMember"
IS_MEMBER_OF = RELS + "isMemberOf"
_PARENT_NAMES = ("isMemberOf", "isMemberOfCollection", "isPartOf")
PARENT_PREDICATES = frozenset(
    {DCTERMS + "isPartOf", *(namespace + name for namespace in (RELS, LOCAL) for name in _PARENT_NAMES)}
)
PREFIXES = {
    "dc": DC,
    "dcterms": DCTERMS,
    "fedora": RELS,
    "fedora-model": "info:fedora/fedora-system:def/model#",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "local": LOCAL,
    "owl": "http://www.w3.org/2002/07/owl#",
    "prov": "http://www.w3.org/ns/prov#",
    "rdf": RDF,
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "rel": RELS,
    "schema": "http://schema.org/",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}
ValueKind = Literal["literal", "uri", "reference"]
_ESCIDOC = "http://escidoc.de/core/"
_URI = r'[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|\\^`]+'
_ABOUT, _RESOURCE, _DATATYPE = (f"{{{RDF}}}{name}" for name in ("about", "resource", "datatype"))


@dataclass(frozen=True)
class Relation:
    """One RDF statement.

    Attributes:
        subject: The URI of the object or file that it is about, such as "info:fedora/demo:1".
        predicate: The full URI of the relationship.
        object: A URI, or the text of a literal.
        literal: Whether `object` is text.
        language: The language of a literal, if one is stated.
        datatype: The URI of a literal's type, if one is stated.
    """

    subject: str
    predicate: str
    object: str
    literal: bool = False
    language: str | None = None
    datatype: str | None = None


def subject_uri(object_id: str, path: str | None = None) -> str:
    suffix = "" if path is None else "/" + quote(path, safe="", errors="surrogateescape")
    return FEDORA_URI + object_id + suffix


def subject_path(uri: str) -> str | None:
    """The file that a subject names, or None for the object itself."""
    return unquote(uri.removeprefix(FEDORA_URI).partition("/")[2], errors="surrogateescape") or None


def target_id(relation: Relation) -> str | None:
    """The object in a store that a relation points to, whether floating or fixed."""
    if relation.literal or not relation.object.startswith(FEDORA_URI):
        return None
    return parse_reference(relation.object.partition("@")[0]).id


def parent_ids(relations: Iterable[Relation]) -> list[str]:
    """The containers that an object names as its parents."""
    named = (r for r in relations if r.predicate in PARENT_PREDICATES and subject_path(r.subject) is None)
    return list(dict.fromkeys(filter(None, map(target_id, named))))


def names_submitter(relation: Relation) -> bool:
    """eSciDoc says in RELS-EXT who made, changed and locked an object."""
    name = relation.predicate.rpartition("/")[2]
    return relation.predicate.startswith(_ESCIDOC) and name.startswith(("created-by", "modified-by", "lock-owner"))


def check_uri(text: str) -> str:
    if not re.fullmatch(_URI, text):
        raise InputError(f"{text!r} is not an absolute URI. Write spaces and brackets as %20, %3C and so on.")
    return check_xml_text(text, "A URI")


def predicate_uri(text: str) -> str:
    """A predicate as a URI, from a URI, a prefixed name such as dc:title, or a bare name."""
    prefix, colon, name = re.sub(r"^(dc|dcterms)\.", r"\1:", text).partition(":")
    if not colon:
        uri = (RELS if text in (*_PARENT_NAMES, "hasMember") else LOCAL) + text
    elif prefix in PREFIXES:
        uri = PREFIXES[prefix] + name
    elif "/" in name or ":" in name:
        uri = text
    else:
        raise InputError(f"The prefix of {text!r} is unknown. Write the whole URI, or use {', '.join(PREFIXES)}.")
    _split_predicate(check_uri(uri))
    return uri


def short_uri(uri: str) -> str:
    return next(
        (prefix + ":" + uri.removeprefix(full) for prefix, full in PREFIXES.items() if uri.startswith(full)), uri
    )


def n_triple(relation: Relation) -> str:
    """A statement as one line of N-Triples."""

    def iri(text: str) -> str:
        escaped = re.sub(r'[\x00-\x20<>"{}|\\^`]', lambda match: f"%{ord(match[0]):02X}", text)
        return f"<{escaped if re.match('[A-Za-z][A-Za-z0-9+.-]*:', escaped) else LOCAL + escaped}>"

    value = json.dumps(relation.object, ensure_ascii=False) if relation.literal else iri(relation.object)
    if relation.literal and relation.datatype:
        value += f"^^{iri(relation.datatype)}"
    elif relation.literal and (language := language_tag(relation.language)):
        value += f"@{language}"
    return f"{iri(relation.subject)} {iri(relation.predicate)} {value} .\n"


def field_of(predicate: str) -> str | None:
    """The field in which a Dublin Core property of the object is kept."""
    name = predicate.removeprefix(DC)
    return f"dc.{name}" if predicate.startswith(DC) and name.partition(".")[0] in DC_ELEMENTS else None


def field_relation(object_id: str, field: Field) -> Relation:
    schema, _, name = field.name.partition(".")
    if schema in ("dc", "dcterms"):
        predicate = PREFIXES[schema] + quote(name.partition(".")[0])
    else:
        predicate = LOCAL + quote(field.name)
    is_reference = field.value.startswith(FEDORA_URI) and re.fullmatch(_URI, field.value)
    language = None if is_reference else field.language
    return Relation(subject_uri(object_id), predicate, field.value, not is_reference, language)


def read_relations(object_id: str, record: str, root: Element) -> list[Relation]:
    """The statements of a parsed RELS-EXT or RELS-INT. They are about `object_id`, whatever id they name."""
    return [relation for relation, _ in _entries(object_id, record, root)]


def write_relations(relations: Iterable[Relation]) -> bytes:
    """A new RELS-EXT or RELS-INT record."""
    root = empty_relations()
    nodes: dict[str, Element] = {}
    for relation in relations:
        if relation.subject not in nodes:
            nodes[relation.subject] = _new_node(root, relation.subject)
        _append(nodes[relation.subject], relation)
    return serialise_xml(root)


def empty_relations() -> Element:
    return etree.Element(f"{{{RDF}}}RDF", nsmap={"rdf": RDF})


def add_relation(record: str, root: Element, relation: Relation) -> None:
    wanted = subject_path(relation.subject)
    for node in child_elements(root):
        if record == "RELS-EXT" or subject_path(node.get(_ABOUT, "")) == wanted:
            node.set(_ABOUT, relation.subject)
            break
    else:
        node = _new_node(root, relation.subject)
    _append(node, relation)


def remove_relations(object_id: str, record: str, root: Element, unwanted: Iterable[Relation]) -> None:
    unwanted = set(unwanted)
    for relation, element in list(_entries(object_id, record, root)):
        node = element.getparent()
        if relation in unwanted and node is not None:
            node.remove(element)
            if len(node) == 0:
                root.remove(node)


def _new_node(root: Element, subject: str) -> Element:
    return etree.SubElement(root, f"{{{RDF}}}Description", {_ABOUT: subject})


def _append(node: Element, relation: Relation) -> None:
    namespace, name = _split_predicate(relation.predicate)
    prefix = next((prefix for prefix, uri in PREFIXES.items() if uri == namespace), "ns")
    element = etree.SubElement(node, f"{{{namespace}}}{name}", nsmap={prefix: namespace})
    if not relation.literal:
        element.set(_RESOURCE, check_uri(relation.object))
        return
    element.text = check_xml_text(relation.object, "A relation's value")
    if relation.datatype:
        element.set(_DATATYPE, check_uri(relation.datatype))
    elif relation.language:
        element.set(XML_LANG, relation.language)


def _split_predicate(uri: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.*[/#:])([A-Za-z_][\w.-]*)", uri, re.ASCII)
    if match is None:
        raise InputError(f"{uri!r} cannot be a predicate: it must end in a name of ASCII letters and digits.")
    return match[1], match[2]


def _entries(object_id: str, record: str, root: Element) -> Iterator[tuple[Relation, Element]]:
    for node in child_elements(root):
        path = subject_path(node.get(_ABOUT, "")) if record == "RELS-INT" else None
        subject = subject_uri(object_id, path)
        for element in child_elements(node):
            predicate, resource = "".join(split_tag(element)), element.get(_RESOURCE)
            if resource is not None:
                yield Relation(subject, predicate, resource), element
            else:
                language, datatype = element.get(XML_LANG), element.get(_DATATYPE)
                yield Relation(subject, predicate, text_of(element), True, language, datatype), element
