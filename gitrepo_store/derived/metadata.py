"""The metadata of a version: fields, relations, and whether it is valid."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from ..disk.snapshot import Snapshot
from ..disk.stored import StoredObject
from ..errors import DamageError, InputError
from ..model.crosswalk.description import describe, is_further_record, may_be_a_record, settled_fields
from ..model.fields import FIELD_RECORDS, SUBMITTER_FIELDS, Field, field_name, read_fields, replace_field, title_of
from ..model.files import File
from ..model.history import Description
from ..model.limits import Limits
from ..model.relations import RELATION_RECORDS, Relation, names_submitter, read_relations, remove_relations
from ..model.settings import Settings
from ..model.xml import Element, parse_xml, serialise_xml
from .effective_policy import effective_policy

if TYPE_CHECKING:
    from ..model.crosswalk.records import Document

_MOST_SHARED = 64 * 2**10


class Metadata:
    """The records of one version, parsed as needed. A malformed one counts as empty."""

    def __init__(
        self,
        object_id: str,
        records: Mapping[str, File],
        read: Callable[[str, File], Iterator[bytes]],
        limits: Limits,
        description: Description | None = None,
        datastreams: Callable[[], Iterable[bytes]] = tuple,
        parsed: dict[str, Any] | None = None,
    ) -> None:
        """`datastreams` gives the content of each file that may be a record, and that no policy restricts.

        `parsed` keeps small records by their digests, for other readers of the same version.
        """
        self._parsed = {} if parsed is None else parsed
        self.id = object_id
        self._description, self._datastreams = description or Description(), datastreams
        self.records = records
        self.rewritten: dict[str, bytes] = {}
        self._read = read
        self._limits = limits
        self._roots: dict[str, Element | None] = {}

    @classmethod
    def of(cls, stored: StoredObject, snapshot: Snapshot, limits: Limits, *, submitters: bool = True) -> "Metadata":
        """Without `submitters`, internal records and the fields and relations that name a submitter are left out."""
        records = {n: stored.supplied.fill(f) for n, f in snapshot.records.items() if submitters or not f.internal}
        datastreams = partial(open_datastreams, stored, snapshot)
        metadata = cls(
            stored.id,
            records,
            partial(snapshot.read, "metadata"),
            limits,
            snapshot.description,
            datastreams,
            snapshot.parsed,
        )
        if not submitters:
            metadata._drop_submitters(records)
        return metadata

    def stream(self, name: str) -> Iterator[bytes]:
        return iter([self.rewritten[name]]) if name in self.rewritten else self._read(name, self.records[name])

    def parse(self, name: str, called: str = "The record") -> Element:
        if (self.records[name].size or 0) > self._limits.xml_size:
            raise self._limits.exceeded("xml_size", f"{called} {name}")
        return parse_xml(b"".join(self.stream(name)), f"{called} {name}", self._limits)

    def root(self, name: str) -> Element | None:
        """It may be shared, so it must not be changed."""
        if name not in self._roots:
            try:
                present = name in self.records and self.records[name].has_content
                self._roots[name] = self._shared(name) if present else None
            except InputError:
                self._roots[name] = None
        return self._roots[name]

    @cached_property
    def own_fields(self) -> list[Field]:
        return read_fields({name: root for name in FIELD_RECORDS if (root := self.root(name)) is not None})

    @cached_property
    def fields(self) -> list[Field]:
        """The object's description: the fields of DC and DIM, completed from its other records."""
        return self.described(self.own_fields, settled_fields(self.records.get("DC")))

    def described(self, own: Sequence[Field], settled: Collection[str]) -> list[Field]:
        return describe(own, self.documents, self.id, self._description, settled)

    @cached_property
    def documents(self) -> list["Document"]:
        """What may describe the object besides its own fields. Nothing hidden or restricted does, for any reader."""
        shown = (
            name for name, file in sorted(self.records.items()) if not file.internal and name not in RELATION_RECORDS
        )
        roots = ((name, self.root(name)) for name in shown)
        found: list[Document | None] = [
            root for name, root in roots if root is not None and is_further_record(name, root)
        ]
        for data in self._datastreams():
            from ..model.crosswalk.records import descriptive_document

            found.append(descriptive_document(data, self._limits))
        return [each for each in found if each is not None]

    @cached_property
    def relations(self) -> list[Relation]:
        roots = ((name, self.root(name)) for name in RELATION_RECORDS)
        return [each for name, root in roots if root is not None for each in read_relations(self.id, name, root)]

    @property
    def title(self) -> str:
        return title_of(self.fields)

    def _shared(self, name: str) -> Element:
        record = self.records[name]
        if (record.size or 0) > _MOST_SHARED:
            return self.parse(name)
        if (root := self._parsed.get(record.sha256 or "")) is None:
            root = self._parsed[record.sha256 or ""] = self.parse(name)
        return root

    def _drop_submitters(self, records: dict[str, File]) -> None:
        def rewrite(name: str, root: Element) -> None:
            self._roots[name] = root
            data = self.rewritten[name] = serialise_xml(root)
            content = File(storage="blob", size=len(data), sha256=hashlib.sha256(data).hexdigest())
            records[name] = records[name].with_content(content)

        if "DIM" in records and records["DIM"].has_content:
            root = self.root("DIM")
            if root is None:  # nobody can tell what it holds
                del records["DIM"]
            elif any(field.name in SUBMITTER_FIELDS for field in read_fields({"DIM": root})):
                root = self.parse("DIM")
                for name in SUBMITTER_FIELDS:
                    replace_field({"DIM": root}, name, ())
                rewrite("DIM", root)
        root = self.root("RELS-EXT")
        if root is not None and (told := list(filter(names_submitter, read_relations(self.id, "RELS-EXT", root)))):
            remove_relations(self.id, "RELS-EXT", root := self.parse("RELS-EXT"), told)
            rewrite("RELS-EXT", root)


def open_datastreams(stored: StoredObject, snapshot: Snapshot) -> Iterator[bytes]:
    for name, entry in sorted(snapshot.top_files().items()):
        file = stored.supplied.fill(entry)
        if may_be_a_record(name, file) and not effective_policy(stored).of_file(name, file):
            with suppress(DamageError):  # `verify` reports that, and the rest of the object still reads
                yield b"".join(snapshot.read("files", name, file))


def problems(stored: StoredObject, snapshot: Snapshot, settings: Settings) -> list[str]:
    """Why a version is invalid; empty if it is valid."""
    metadata = Metadata.of(stored, snapshot, settings.limits)
    found = [] if title_of(metadata.own_fields) or metadata.title else ["its DC has no title (the field dc.title)"]
    for name, record in sorted(metadata.records.items()):
        if record.storage == "missing":
            found.append(f"the content of the record {name} is missing")
        elif record.has_content and metadata.root(name) is None:
            try:
                metadata.parse(name, "the record")
            except InputError as error:
                found.append(error.problem)
    files = {path: stored.supplied.fill(file) for path, file in snapshot.files() if file.storage != "folder"}
    found += sorted(f"the content of {path} is missing" for path, f in files.items() if f.storage == "missing")
    model_name = snapshot.description.content_model
    if model := settings.content_models.get(model_name or ""):
        filled = {field.name for field in metadata.fields if field.value.strip()}
        lacking = [f"a file {p}" for p in model.files if not any(fnmatchcase(path, p) for path in files)]
        lacking += [f"the record {name}" for name in model.records if name not in metadata.records]
        lacking += [f"the field {name}" for name in map(field_name, model.fields) if name not in filled]
        found += [f"the content model {model_name} requires {need}" for need in lacking]
    return found
