"""What a bag's tag files say about the work, and about who may read it.

BagIt has no tag for either. Profiles such as APTrust's and DANS's add their own, in further tag files.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from gitrepo_store import Field
from gitrepo_store.model.crosswalk import tags
from gitrepo_store.model.crosswalk.description import MOST_IN_A_DATASTREAM
from gitrepo_store.model.crosswalk.records import Record, descriptive_document, read_record
from gitrepo_store.model.xml import Element, split_tag
from gitrepo_store.packaging import File

from ..base import ReadContext, Statement
from ..common.access import about
from ..common.descriptions import AS_FIELDS, joined_fields, xml_of
from ..common.statements import file_statements, labelled_statements, lenient_tags, lenient_text
from . import dans
from .validation import PAYLOAD, Bag


class BagMetadata:
    """`documents` are the tag files and any payload that is metadata, by their paths in the bag."""

    def __init__(self, bag: Bag, documents: Mapping[str, File], context: ReadContext) -> None:
        self._bag, self._context = bag, context
        self._documents = {p: file for p, file in documents.items() if p not in (bag.info_name, "fetch.txt")}

    def fields(self) -> list[Field]:
        profiles = (self._bytes(path) for path in self._documents if path.lower().endswith("-info.txt"))
        others = (tag for data in profiles for tag in lenient_tags(lenient_text(data)))
        own = list(tags.fields(self._bag.info))
        named = {field.name for field in own}
        return joined_fields([*own, *(f for f in tags.fields(others) if f.name not in named)], [*self._whole.values()])

    def records(self) -> dict[str, File]:
        """The descriptions that say more than fields can, to keep where the public reads them."""
        kept = ((path, r.name) for path, r in self._whole.items() if r.name not in AS_FIELDS and r.root is not None)
        return {name: replace(self._documents[path], modified=None, digests={}) for path, name in kept}

    def file_fields(self) -> dict[str, list[Field]]:
        return dans.file_fields(self._dans_files)

    def statements(self, paths: Collection[str]) -> list[Statement]:
        """`paths` are the object's files."""
        found = list(labelled_statements(self._bag.info, "the bag"))
        dataset = next((r.root for r in self._whole.values() if r.name == "DDM"), None)
        if dataset is None:
            return [*found, *self._in_documents(self._documents)]
        read = [path for path in self._documents if path.rpartition("/")[2] in ("dataset.xml", "files.xml")]
        others = self._in_documents(
            self._documents.keys() - {*read, *(p for p, r in self._whole.items() if r.name == "DDM")}
        )
        unread = "metadata/files.xml" in self._documents and self._dans_files is None
        lost = [Statement("files.xml cannot be read, and may restrict them")] if unread else []
        return [*found, *dans.statements(dataset, self._dans_files, paths), *about([*others, *lost], *paths)]

    def _in_documents(self, paths: Collection[str]) -> Iterator[Statement]:
        return (each for path in sorted(paths) for each in file_statements(path, self._documents[path], self._context))

    @cached_property
    def _whole(self) -> dict[str, Record]:
        """The records that describe the whole, the best first. Of several alike in one place, each is about a part."""
        documents = ((path, descriptive_document(self._bytes(path), self._context.limits)) for path in self._documents)
        records = {p: record for p, each in documents if each is not None and (record := read_record(each))}

        def place(path: str) -> tuple[bool, int, int]:
            return path.startswith(PAYLOAD), records[path].rank, path.count("/")

        alike, best = Counter(map(place, records)), dict[str, str]()
        for path in sorted(records, key=place):
            best.setdefault(records[path].name, path)
        return {path: records[path] for path in best.values() if alike[place(path)] == 1}

    @cached_property
    def _dans_files(self) -> Element | None:
        root = xml_of(self._documents.get("metadata/files.xml"), self._context)
        return root if root is not None and split_tag(root)[1] == "files" else None

    def _bytes(self, path: str) -> bytes:
        file = self._documents[path]
        is_small = file.sha256 and (file.size or 0) <= MOST_IN_A_DATASTREAM
        return b"".join(self._context.spool.read(file.sha256 or "")) if is_small else b""
