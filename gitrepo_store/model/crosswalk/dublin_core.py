"""Dublin Core and DCMI's terms: as XML in any wrapper, as RDF, and as DSpace writes them."""

import re
from collections.abc import Iterator, Sequence

from ..fields import DC, DC_ELEMENTS, DCTERMS, DIM, Field, read_fields
from ..relations import RDF, Relation
from ..xml import XML_LANG, Element, child_elements, split_tag, text_of
from .reading import first, found, words
from .roles import Agent, agent_fields

_TERM = r"https?://purl\.org/dc/(?:(terms)|elements/1\.[01])/?"
_RELATOR = r"https?://(?:id\.loc\.gov/vocabulary|www\.loc\.gov/loc\.terms)/relators/(\w+)"
_LABELS = ("value", "name", "prefLabel", "label", "authoritativeLabel")
_BARE_WRAPPERS = ("dc", "oai_dc", "dublincore", "dublin_core", "simpledc", "qualifieddc", "metadata")
_EPDCX = "http://purl.org/eprint/epdcx/2006-11-16/"
_EPRINT = "http://purl.org/eprint/terms/"
_EPDCX_FIELDS = {
    f"{DC}creator": "dc.contributor.author",
    f"{DC}language": "dc.language.iso",
    f"{DCTERMS}abstract": "dc.description.abstract",
    f"{DCTERMS}available": "dc.date.issued",
    f"{_EPRINT}bibliographicCitation": "dc.identifier.citation",
    f"{_EPRINT}copyrightHolder": "dc.rights.holder",
    f"{_EPRINT}status": "dc.description.version",
}


def is_term(element: Element) -> bool:
    namespace, local = split_tag(element)
    return _name(namespace + local) is not None and local.lower() not in _BARE_WRAPPERS


def is_wrapper(element: Element) -> bool:
    bare = split_tag(element)[1].lower() in _BARE_WRAPPERS and bool(found(element, "title"))
    return bare or any(map(is_term, child_elements(element)))


def fields(wrapper: Element) -> Iterator[Field]:
    """Of the elements in `wrapper`, which may be a node of RDF."""
    children = child_elements(wrapper)
    has_namespace = any(map(is_term, children))
    agents: list[Agent] = []
    for element in children:
        uri, local = "".join(split_tag(element)), split_tag(element)[1]
        name = _name(uri) if has_namespace else f"dc.{local}" if local in DC_ELEMENTS else None
        if name:
            yield from (Field(name, text, language) for text, language in _values(element))
        elif relator := re.fullmatch(_RELATOR, uri):
            agents += (Agent(text, (relator[1],)) for text, _ in _values(element))
    yield from agent_fields(agents)


def rdf_fields(rdf: Element) -> Iterator[Field]:
    """Of the first subject that has a title, or else of the first that has any term."""
    nodes = [node for node in child_elements(rdf) if is_wrapper(node)]
    for main in sorted(nodes, key=lambda node: not found(node, "title"))[:1]:
        about = main.get(f"{{{RDF}}}about")
        for node in nodes:
            yield from fields(node) if node is main or (about and node.get(f"{{{RDF}}}about") == about) else ()


def triple_fields(triples: Sequence[Relation]) -> Iterator[Field]:
    """As `rdf_fields`. A resource that has a label among the triples goes by that."""
    terms = [each for each in triples if _name(each.predicate)]
    main = min(terms, key=lambda t: (t.subject.startswith("_:"), _name(t.predicate) != "dc.title"), default=None)
    labels = {t.subject: t.object for t in triples if t.literal and re.split("[/#]", t.predicate)[-1] in _LABELS}
    agents = []
    for triple in triples if main else ():
        value = triple.object if triple.literal else labels.get(triple.object, triple.object)
        if main and triple.subject == main.subject and not value.startswith("_:"):
            if name := _name(triple.predicate):
                yield Field(name, value, triple.language)
            elif relator := re.fullmatch(_RELATOR, triple.predicate):
                agents.append(Agent(value, (relator[1],)))
    yield from agent_fields(agents)


def dim_fields(holder: Element) -> list[Field]:
    """DSpace also accepts fields that have no `dim` around them."""
    return [field for field in read_fields({"DIM": holder}) if "." in field.name]


def is_dim(element: Element) -> bool:
    return element.find(f"{{{DIM}}}field") is not None


def dcvalue_fields(root: Element) -> Iterator[Field]:
    """The dublin_core.xml of a Simple Archive."""
    for each in found(root, "dcvalue"):
        qualifier = each.get("qualifier", "").lower()
        parts = (root.get("schema") or "dc", each.get("element", "").lower(), "" if qualifier == "none" else qualifier)
        yield Field(".".join(filter(None, parts)), text_of(each).strip(), each.get("language") or None)


def epdcx_fields(root: Element) -> Iterator[Field]:
    """The Eprints profile, in which SWORD clients deposit."""
    for statement in root.iter(f"{{{_EPDCX}}}statement"):
        uri = statement.get(f"{{{_EPDCX}}}propertyURI", "")
        name = _EPDCX_FIELDS.get(uri) or _name(uri)
        strings = statement.findall(f"{{{_EPDCX}}}valueString")
        target = statement.get(f"{{{_EPDCX}}}valueURI", "")
        if name and strings:
            yield from (Field(name, words(each), each.get(XML_LANG)) for each in strings)
        elif name and "/entityType/" not in target:
            yield Field(name, target)


def _name(uri: str) -> str | None:
    match = re.fullmatch(rf"{_TERM}([A-Za-z]+)", uri)
    if match is None:
        return None
    return f"dcterms.{match[2]}" if match[1] and match[2] != "title" else f"dc.{match[2]}"


def _values(element: Element) -> list[tuple[str, str | None]]:
    if not child_elements(element):
        return [(text_of(element).strip() or element.get(f"{{{RDF}}}resource", ""), element.get(XML_LANG))]
    if listed := found(element, ".//li"):
        return [(words(each), each.get(XML_LANG)) for each in listed]
    is_markup = bool((element.text or "").strip())  # such as <i> in a title
    return [(words(element) if is_markup else first(element, *(f".//{name}" for name in _LABELS)), None)]
