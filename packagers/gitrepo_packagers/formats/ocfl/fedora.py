"""What Fedora 6 means by the files of an OCFL version: descriptions, media types, states and access.

Every file stays a file. Fedora's own, which name users, are hidden from the public.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

from gitrepo_store import Field, InputError, Relation
from gitrepo_store.model.fields import DC, DCTERMS, field_name, title_of
from gitrepo_store.model.ids import FEDORA_URI
from gitrepo_store.model.relations import read_relations
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.times import parse_time
from gitrepo_store.model.triples import read_triples
from gitrepo_store.model.xml import parse_xml
from gitrepo_store.packaging import File, HistoryBuilder, State

from ..base import ReadContext, Statement
from ..common.access import apply_access
from ..common.statements import document_statements
from ..common.unmapped_data import field_records
from ..fedora.rights import INTERNAL, Datastreams, relation_statements
from .rights import CONTAINER_ACL, inherited_access, lets_everyone_read

_HEADERS = ".fcrepo/"
_CONTAINER = "fcr-container.nt"
_MODEL = FEDORA_URI + "fedora-system:def/model#"
_DATASTREAM_STATE = "http://fedora.info/definitions/1/0/access/objState"
_STATES: dict[str, Literal["inactive", "deleted"]] = {"I": "inactive", "D": "deleted"}
_RECORDS = ("DC", "RELS-EXT", "RELS-INT", "MODS")
_FEDORA_TERMS = ("http://fedora.info/", FEDORA_URI)


class FedoraObject:
    """A Fedora 6 resource in an OCFL object. `path` is the object's folder, by which those above it are found."""

    def __init__(self, ocfl_id: str, path: str, context: ReadContext) -> None:
        self._id, self._context = ocfl_id, context
        self._inherited = inherited_access(ocfl_id, path, context.limits)
        self._datastreams = Datastreams(context)

    def describe(self, builder: HistoryBuilder) -> None:
        """Complete `builder.state`, whose files are those of one OCFL version."""
        state = builder.state
        headers = {path: self._header(file) for path, file in state.files.items() if path.startswith(_HEADERS)}
        root = headers[f"{_HEADERS}fcr-root.json"]
        binaries = dict(self._binaries(headers))
        for path, header in binaries.items():
            self._describe_binary(state, path, header)
        for path, file in state.files.items():
            if path not in binaries or path in INTERNAL:
                state.files[path] = replace(file, internal=True)
        own = _CONTAINER if _CONTAINER in state.files else f"{self._id.rpartition('/')[2]}~fcr-desc.nt"
        self._describe_object(state, root, [each for each in self._triples(state, own) if each.subject == self._id])
        found = list(self._object_statements(state, binaries, own))
        for path in sorted(binaries.keys() & state.files.keys()):
            found += [Statement(reason, files=(path,))] if (reason := self._file_restriction(state, path)) else []
        apply_access(builder, found, self._context)

    def _binaries(self, headers: dict[str, dict[str, Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
        for path, header in headers.items():
            if _text(header, "interactionModel").endswith("#NonRDFSource") and not header.get("deleted"):
                name = path.removeprefix(_HEADERS).removesuffix(".json")
                name = self._id.rpartition("/")[2] if name == "fcr-root" else name
                yield _text(header, "contentPath") or name, header

    def _describe_binary(self, state: State, path: str, header: dict[str, Any]) -> None:
        url = _text(header, "externalUrl")
        file = state.files.get(path) or (File(storage="external", url=url) if url else None)
        if file is None:
            return
        titles = (t.object for t in self._triples(state, f"{path}~fcr-desc.nt") if t.predicate == DCTERMS + "title")
        label = xml_safe(next(titles, "") or _text(header, "filename"))
        file = replace(file, media_type=_text(header, "mimeType") or file.media_type, label=label)
        with suppress(InputError):
            file = replace(file, modified=parse_time(_text(header, "lastModifiedDate")))
        state.files[path] = file

    def _describe_object(self, state: State, root: dict[str, Any], triples: list[Relation]) -> None:
        model = {t.predicate.removeprefix(_MODEL): xml_safe(t.object) for t in triples}
        records = {name: file for name in _RECORDS if (file := self._record(state, name))}
        is_collection = "RELS-EXT" in records and self._has_collection_model(records["RELS-EXT"])
        holds_others = _text(root, "interactionModel").endswith("Container") and not root.get("archivalGroup")
        state.description = replace(
            state.description,
            label=model.get("label", ""),
            owner=model.get("ownerId", ""),
            state="deleted" if root.get("deleted") else _STATES.get(model.get("state", "")[:1], "active"),
            container=holds_others or is_collection,
        )
        fields = list(_fields(triples))
        title = model.get("label") or _text(root, "filename") or self._id
        fields += [] if title_of(fields) else [Field("dc.title", title)]
        if "DC" not in records:
            records |= field_records(self._context, [*fields, Field("dc.identifier", self._id)])
        state.records |= records

    def _has_collection_model(self, relations: File) -> bool:
        models = parse_xml(self._bytes(relations), "RELS-EXT", self._context.limits).iter(f"{{{_MODEL}}}hasModel")
        return any("collection" in str(value).lower() for model in models for value in model.attrib.values())

    def _record(self, state: State, name: str) -> File | None:
        """A datastream that Fedora 3 kept metadata in, unless it is malformed or restricted."""
        file = state.files.get(name)
        if file is None or not file.has_content or self._file_restriction(state, name):
            return None
        try:
            parse_xml(self._bytes(file), name, self._context.limits)
        except InputError:
            return None
        return File(storage=file.storage, size=file.size, sha256=file.sha256, media_type=file.media_type)

    def _object_statements(self, state: State, binaries: dict[str, dict[str, Any]], own: str) -> Iterator[Statement]:
        """`own` is the file that describes the object."""
        found = [] if state.description.state == "active" else [Statement(f"its state is {state.description.state}")]
        for name in ("RELS-EXT", "RELS-INT"):
            if data := self._bytes(state.files.get(name)):
                try:
                    found += relation_statements(read_relations("", name, parse_xml(data, name, self._context.limits)))
                except InputError:
                    found.append(Statement(f"its {name}, which may restrict it, cannot be read"))
        lists = [f"{path}~fcr-acl.nt" for path, header in binaries.items() if header.get("objectRoot")]
        if acl := state.files.get(lists[0] if lists else CONTAINER_ACL):
            is_open = lets_everyone_read(self._bytes(acl), self._id, inherited=False)
            told = "lets everyone read" if is_open else "keeps the public out"
            found.append(Statement(f"its access control list {told}", None if is_open else ()))
        elif self._inherited:
            found.append(self._inherited)
            self._context.inherits_access = self._inherited.policy is not None
        yield from found
        yield from self._datastreams.statements(state, has_rules=bool(found))
        terms = [each for each in self._triples(state, own) if not each.predicate.startswith(_FEDORA_TERMS)]
        yield from document_statements(terms, "its description", rights=not found)

    def _file_restriction(self, state: State, path: str) -> str | None:
        described = self._triples(state, f"{path}~fcr-desc.nt")
        if any(t.predicate == _DATASTREAM_STATE and t.object[:1] in _STATES for t in described):
            return "it is an inactive or deleted datastream"
        is_root = _CONTAINER not in state.files
        holders = [(f"{path}~fcr-acl.nt", self._id if is_root else f"{self._id}/{path}")]
        folder = path
        while folder := folder.rpartition("/")[0]:
            holders.append((f"{folder}/{CONTAINER_ACL}", f"{self._id}/{folder}"))
        for distance, (name, holder) in enumerate([*holders, (CONTAINER_ACL, self._id)]):
            if acl := state.files.get(name):
                is_open = lets_everyone_read(self._bytes(acl), holder, inherited=distance > 0)
                return None if is_open else f"the access control list {name!r} keeps the public out"
        return None

    def _header(self, file: File) -> dict[str, Any]:
        with suppress(ValueError, RecursionError):
            if isinstance(header := json.loads(self._bytes(file)), dict):
                return header
        return {}

    def _triples(self, state: State, path: str) -> Iterator[Relation]:
        return read_triples(self._bytes(state.files.get(path)))

    def _bytes(self, file: File | None) -> bytes:
        if file is None or file.sha256 is None:
            return b""
        if (file.size or 0) > self._context.limits.xml_size:
            raise self._context.limits.exceeded("xml_size", "One of Fedora's own files")
        return b"".join(self._context.spool.read(file.sha256))


def _text(header: dict[str, Any], key: str) -> str:
    value = header.get(key)
    return xml_safe(value) if isinstance(value, str) else ""


def _fields(triples: list[Relation]) -> Iterator[Field]:
    for triple in triples:
        for namespace, schema in ((DC, "dc"), (DCTERMS, "dcterms")):
            if triple.predicate.startswith(namespace):
                name = triple.predicate.removeprefix(namespace)
                name = "dc.title" if name == "title" else f"{schema}.{name}"
                with suppress(InputError):
                    yield Field(field_name(name), triple.object, triple.language)
