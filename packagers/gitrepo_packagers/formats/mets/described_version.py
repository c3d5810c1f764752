"""The one version that a METS document describes in full."""

from functools import cached_property

from gitrepo_store import Field, FileFormat, InputError
from gitrepo_store.model.crosswalk.description import describe, is_further_record, may_be_a_record, settled_fields
from gitrepo_store.model.crosswalk.records import Document, descriptive_document
from gitrepo_store.model.fields import read_fields, title_of
from gitrepo_store.model.history import Supplies
from gitrepo_store.model.xml import Element, parse_xml
from gitrepo_store.packaging import File, History, Limits, State

from .rights import Access


class DescribedVersion:
    """One version of a history, with its files, records, fields and access worked out.

    `files` and `records` are sorted, and have any content that was supplied after it went missing.
    """

    def __init__(self, history: History, version: int) -> None:
        self.history, self.id = history, history.id or ""
        self.version = next(each for each in reversed(history.versions) if each.number <= version)
        self.revision = next((each for each in history.revisions if each.version == version), None)
        self.access = Access(history, version)
        self.supplied = Supplies(history.events)
        state = State.at(history, version)
        self.description, self.members = state.description, state.members
        self.files = {path: self.supplied.fill(state.files[path]) for path in sorted(state.files)}
        self.records = {name: self.supplied.fill(state.records[name]) for name in sorted(state.records)}

    def format_of(self, file: File) -> FileFormat | None:
        return self.history.formats.get(file.sha256 or "")

    def parsed(self, name: str) -> Element | None:
        """A record, unless it is absent, internal or not well-formed."""
        record = self.records.get(name)
        if record is None or record.sha256 is None or record.internal or (record.size or 0) > Limits().xml_size:
            return None
        data = b"".join(self.history.read(record.sha256))
        try:
            return parse_xml(data, name)
        except InputError:
            return None

    @cached_property
    def fields(self) -> list[Field]:
        """As the store describes the version."""
        roots = {name: root for name in self.records if (root := self.parsed(name)) is not None}
        documents: list[Document | None] = [root for name, root in roots.items() if is_further_record(name, root)]
        for path, file in self.files.items():
            if "/" not in path and may_be_a_record(path, file) and not self.access.has_own_policy(path, file):
                documents.append(descriptive_document(b"".join(self.history.read(file.sha256 or "")), Limits()))
        found = [each for each in documents if each is not None]
        return describe(read_fields(roots), found, self.id, self.description, settled_fields(self.records.get("DC")))

    @property
    def title(self) -> str:
        return title_of(self.fields)
