"""DC, RELS-EXT and RELS-INT as Fedora demands them. It checks only the newest version, so one is added if need be."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from urllib.parse import unquote

from lxml import etree

from gitrepo_store import Field, InputError, Relation
from gitrepo_store.model.fields import DC, OAI_DC, write_fields
from gitrepo_store.model.relations import HAS_MEMBER, RDF, read_relations, subject_uri, target_id, write_relations
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.xml import Element, child_elements, serialise_xml
from gitrepo_store.packaging import File, State

from ..fedora.objects import MODEL, VIEW
from .layout import Layout, Stream

_MODEL_RELATIONS = {
    "RELS-EXT": {MODEL + name for name in ("hasModel", "hasService", "isDeploymentOf", "isContractorOf")},
    "RELS-INT": {MODEL + "downloadFilename"},
}
_DATATYPES = {f"http://www.w3.org/2001/XMLSchema#{name}" for name in ("int", "long", "float", "double", "dateTime")}
_DESCRIPTION, _ABOUT = f"{{{RDF}}}Description", f"{{{RDF}}}about"


def fit_for_ingest(layout: Layout, state: State) -> None:
    pid, latest = layout.history.id or "", max(layout.dates.values())
    for name in ("DC", "RELS-EXT", "RELS-INT"):
        stream = layout.fedora_record(name)
        if stream.current and not stream.current.has_content:
            continue
        root = layout.root(stream.current) if stream.current else None
        if name == "DC" and root is None:
            title = xml_safe(state.description.label) or pid
            _add(stream, latest, write_fields([Field("dc.title", title), Field("dc.identifier", pid)])["DC"])
        elif name == "RELS-EXT" or (name == "RELS-INT" and stream.versions):
            stated = [] if root is None else read_relations(pid, name, root)
            fit = list(_allowed(name, stated, layout))
            if name == "RELS-EXT":
                listed = {target_id(relation) for relation in fit}
                unlisted = (member.id for member in state.members if member.id not in listed)
                fit += (Relation(subject_uri(pid), HAS_MEMBER, subject_uri(each)) for each in unlisted)
            if root is None or fit != stated or not _is_flat(name, root, pid):
                _add(stream, latest, write_relations(fit) if fit or name == "RELS-INT" else _no_relations(pid))


def _add(stream: Stream, moment: datetime, data: bytes) -> None:
    media_type = "text/xml" if stream.id == "DC" else "application/rdf+xml"
    stream.current = File(
        storage="blob", size=len(data), sha256=hashlib.sha256(data).hexdigest(), media_type=media_type
    )
    stream.add(moment, stream.current, data)


def _allowed(record: str, relations: list[Relation], layout: Layout) -> Iterator[Relation]:
    pid = layout.history.id or ""
    for relation in relations:
        predicate = relation.predicate
        if predicate.startswith((MODEL, VIEW)):
            if predicate not in _MODEL_RELATIONS[record] or relation.literal == (record == "RELS-EXT"):
                continue
        elif record == "RELS-EXT" and predicate.startswith((DC, OAI_DC)):
            continue
        if record == "RELS-INT":
            path = unquote(relation.subject.removeprefix(subject_uri(pid) + "/"), errors="surrogateescape")
            stream = layout.current(path, is_record=False) or layout.current(path, is_record=True)
            if stream is None and not re.fullmatch(r"[A-Za-z_][\w.-]{0,63}", path, re.ASCII):
                continue
            relation = replace(relation, subject=f"{subject_uri(pid)}/{stream.id if stream else path}")
        relation = relation if relation.datatype in _DATATYPES else replace(relation, datatype=None)
        try:
            write_relations([relation])
        except InputError:  # its predicate or object is no absolute URI
            continue
        yield relation


def _is_flat(record: str, root: Element, pid: str) -> bool:
    """Whether it is descriptions of this object, or of its datastreams, with nothing nested."""
    nodes, uri = child_elements(root), subject_uri(pid)
    subjects = [node.get(_ABOUT, "") for node in nodes]
    about = subjects in ([], [uri]) if record == "RELS-EXT" else all(each.startswith(uri + "/") for each in subjects)
    described = root.tag == f"{{{RDF}}}RDF" and all(node.tag == _DESCRIPTION for node in nodes)
    return about and described and root.find("*/*/*") is None


def _no_relations(pid: str) -> bytes:
    root = etree.Element(f"{{{RDF}}}RDF", nsmap={"rdf": RDF})
    etree.SubElement(root, _DESCRIPTION, {_ABOUT: subject_uri(pid)})
    return serialise_xml(root)
