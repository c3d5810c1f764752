"""The metadata formats. A record describes an object's latest revision, and names the earlier ones."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from lxml import etree

from gitrepo_packagers.formats.mets.revision import revision_element
from gitrepo_store import Field
from gitrepo_store.model.fields import DC, DCTERMS, OAI_DC, simple_dc
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.xml import XML_LANG, Element
from gitrepo_store.packaging import Revision

from ..request_context import RequestContext
from ..urls import pid_url

SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"
_METS = "http://www.loc.gov/METS/"


class Format(NamedTuple):
    """`write` takes an object's id."""

    namespace: str
    schema: str
    write: Callable[[RequestContext, str], Element]


def _oai_dc(context: RequestContext, object_id: str) -> Element:
    view = context.site.public
    revisions = view.revisions(object_id)
    fields = view.meta_get(f"{object_id}:r{revisions[-1].number}")
    for term, url in _relations(context, object_id, revisions):
        fields.append(Field("dc.relation" if term == "replaces" else "dc.identifier", url))
    root = etree.Element(f"{{{OAI_DC}}}dc", nsmap={"oai_dc": OAI_DC, "dc": DC})
    for field in simple_dc(fields):
        element = etree.SubElement(root, f"{{{DC}}}{field.name.removeprefix('dc.')}")
        element.text = xml_safe(field.value)
        if field.language:
            element.set(XML_LANG, field.language)
    return root


def _mets(context: RequestContext, object_id: str) -> Element:
    history = context.site.public.history(object_id)
    ref = f"{object_id}:r{history.revisions[-1].number}"
    root = revision_element(history, lambda path: context.url(ref, "files", path))
    last = root.findall(f"{{{_METS}}}dmdSec")[-1]
    section = etree.Element(last.tag, ID=f"{last.get('ID')}-revisions")
    wrap = etree.SubElement(section, f"{{{_METS}}}mdWrap", MDTYPE="DC", LABEL="Revisions")
    data = etree.SubElement(wrap, f"{{{_METS}}}xmlData", nsmap={"dcterms": DCTERMS})
    for term, url in _relations(context, object_id, history.revisions):
        etree.SubElement(data, f"{{{DCTERMS}}}{term}").text = url
    last.addnext(section)
    return root


def _relations(context: RequestContext, object_id: str, revisions: Sequence[Revision]) -> list[tuple[str, str]]:
    """What the latest revision is called, what it is a version of, and what it replaces, in DCMI's terms."""

    def urls(revision: Revision) -> list[str]:
        return [*map(pid_url, revision.pids), context.url(f"{object_id}:r{revision.number}")]

    *earlier, latest = revisions
    whole = [*map(pid_url, latest.floating)] or [context.url(object_id)]
    return [
        *(("identifier", url) for url in urls(latest)),
        *(("isVersionOf", url) for url in whole),
        *(("replaces", urls(revision)[0]) for revision in reversed(earlier)),
    ]


FORMATS = {
    "oai_dc": Format(OAI_DC, "http://www.openarchives.org/OAI/2.0/oai_dc.xsd", _oai_dc),
    "mets": Format(_METS, "http://www.loc.gov/standards/mets/mets.xsd", _mets),
}
