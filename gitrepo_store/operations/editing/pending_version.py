"""A version in the making: the changes so far, laid over the version that they started from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

from ...access.visible_version import VisibleVersion
from ...derived.metadata import Metadata, open_datastreams
from ...disk.manifests import Area
from ...disk.snapshot import Snapshot, read_blob
from ...disk.spool import Spool
from ...errors import InputError, NotFoundError, with_context
from ...model.crosswalk.description import SETTLED, kind_of, settled_fields, stand_ins
from ...model.fields import FIELD_RECORDS, Field, FieldValue, empty_record, read_fields, replace_field, set_authorities
from ...model.files import EMPTY_FOLDER, File
from ...model.history import Changes
from ...model.members import Member, splices_between
from ...model.paths import is_within, parents
from ...model.relations import (
    Relation,
    add_relation,
    empty_relations,
    read_relations,
    remove_relations,
    subject_path,
    subject_uri,
)
from ...model.state import covering, difference, update
from ...model.xml import Element, serialise_xml
from ...open_store import OpenStore
from ..reads.diff import Side, renames


class PendingVersion:
    """With no `base`, the first version of a new object."""

    def __init__(self, store: OpenStore, object_id: str, base: VisibleVersion | None, spool: Spool) -> None:
        self.id, self.spool = object_id, spool
        self.stored = base.stored if base else None
        self.commit = base.commit if base else None
        self.limits = store.limits
        self.base = base.snapshot if base else Snapshot(store.objects.repository(object_id), None)
        self.description = self.base.description
        self.files: dict[str, File | None] = {}
        self.records = dict(self.base.records)
        self.policies = dict(self.base.policies)
        self.blobs: dict[str, str] = {}  # the git ids of content taken from a stored version
        self.whole_records: set[str] = set()
        self.set_fields: set[str] = set()
        self.settled = settled_fields(self.records.get("DC"))
        self.reverted = False
        self.origins: dict[str, str] = {}  # of each moved file, its path in the base
        self._moved: dict[str, str] = {}  # the same, until the statements about the file have followed
        self._roots: dict[str, Element] = {}
        self._edited: set[str] = set()
        if base is None:
            self._roots["DC"] = empty_record("DC")
            self._edited.add("DC")

    @cached_property
    def members(self) -> list[Member]:
        return list(self.base.members)

    def file(self, path: str) -> File | None:
        return self.files[path] if path in self.files else self.base.file(path)

    def under(self, folder: str) -> dict[str, File]:
        """Every entry at or below a path."""
        found = dict(self.base.files(folder))
        if folder and (file := self.base.file(folder)):
            found[folder] = file
        update(found, {path: file for path, file in self.files.items() if is_within(path, folder)})
        return found

    def entries_at(self, path: str) -> dict[str, File]:
        file = self.file(path) if path else None
        found = {path: file} if file else self.under(path) if path else {}
        if not found:
            raise NotFoundError(
                f"{self.name} has no file or folder {path!r}.", code="no-such-file", facts={"id": self.id, "path": path}
            )
        return found

    @property
    def name(self) -> str:
        return self.id if self.stored else "The new object"

    def put(self, path: str, file: File) -> None:
        """Give a path new content. What describes the file stays."""
        old = self.file(path)
        if old is None or "folder" in (old.storage, file.storage):
            self.files[path] = file
        elif (old.sha256, old.url) != (file.sha256, file.url):
            self.files[path] = old.with_content(file)

    def apply(self, changes: Mapping[str, File | None], origin: Snapshot) -> None:
        """Make the changes that a folder shows. `origin` holds the content that was not read again."""
        removed = {path: old for path, file in changes.items() if file is None and (old := self.file(path))}
        added = {path: file for path, file in changes.items() if file and removed and not self.file(path)}
        moved = renames(removed, added)
        for target, source in moved.items():
            self.move(source, target)
        for path, file in changes.items():
            if file is None:
                self.files[path] = None
            elif path not in moved:
                self.borrow(origin, path, file)
                self.put(path, file)

    def move(self, source: str, target: str) -> None:
        file = self.file(source)
        assert file is not None
        self.borrow(self.base, source, file)
        self.files[source], self.files[target] = None, file
        self._moved[target] = self._moved.pop(source, source)
        self.origins[target] = self.origins.pop(source, source)
        self._move_policy(source, target, file)

    def _move_policy(self, source: str, target: str, file: File) -> None:
        if source in self.policies:
            # The old path's earlier versions stay covered, by their content.
            if target in self.policies and self.policies[target].grants != self.policies[source].grants:
                return  # both policies stay in force: one by path, the other by content
            policy, earlier = self.policies.pop(source), self.policies.get(target)
            contents = {*policy.contents, *(earlier.contents if earlier else ())}
            self.policies[target] = covering(replace(policy, contents=tuple(contents)), file)

    def borrow(self, snapshot: Snapshot, path: str, file: File, area: Area = "files") -> None:
        if file.storage == "blob" and file.sha256 and file.sha256 not in self.spool and file.sha256 not in self.blobs:
            self.blobs[file.sha256] = snapshot.blob_id(area, path)

    def become(self, snapshot: Snapshot) -> None:
        """Take the content of another version. Who may read it, and what identifies it, stay as they are."""
        assert self.stored is not None
        changes = snapshot.changes_from(self.base)
        self.blobs.update(snapshot.blob_ids(changes))
        self.files = {path: file and self.stored.supplied.fill(file) for path, file in changes.files.items()}
        self.records = {name: self.stored.supplied.fill(file) for name, file in snapshot.records.items()}
        self._roots, self._edited, self._moved, self.origins = {}, set(), {}, {}
        self.settled = settled_fields(self.records.get("DC"))
        gone = {key: path for path, policy in self.policies.items() if not self.file(path) for key in policy.contents}
        for path, file in sorted(self.files.items()):
            if file and (later_name := gone.get(file.content_key or "")):
                self._move_policy(later_name, path, file)
        self.members = list(snapshot.members)
        kept = {name: getattr(self.description, name) for name in ("policy", "aliases", "fingerprints", "copy_of")}
        self.description = replace(snapshot.description, **kept)
        self.reverted = True

    def put_record(self, name: str, file: File | None) -> None:
        old = self.records.get(name)
        if file is None:
            self.records.pop(name, None)
        elif old is None or old.sha256 != file.sha256 or file.sha256 is None:
            self.records[name] = old.with_content(file) if old else file
        self.whole_records.add(name)
        self.settled = set() if name == "DC" else self.settled
        self._roots.pop(name, None)
        self._edited.discard(name)

    def fields(self, name: str) -> list[Field]:
        return [field for field in read_fields(self._field_roots()) if field.name == name]

    def set_field(self, name: str, fields: Sequence[Field]) -> None:
        if self.fields(name) != list(fields):
            roots = self._field_roots()
            self._edited |= replace_field(roots, name, fields)
            self._roots |= roots

    def set_authorities(self, values: Sequence[FieldValue]) -> None:
        if set_authorities(roots := self._field_roots(), values):
            self._edited.add("DIM")
            self._roots |= roots

    def described(self, metadata: Metadata | None = None) -> list[Field]:
        """The fields that a reader would get, with those that come from other records."""
        return (metadata or self.metadata()).described(read_fields(self._field_roots()), self.settled)

    def decide_field(self, name: str, fields: Sequence[Field]) -> None:
        """As `set_field`, so that no other record has a say in it, now or later."""
        metadata = self.metadata()
        before = self.described(metadata) if metadata.documents else []
        self.set_field(name, fields)
        self.settled.discard(name)
        if any(field.name == name for field in stand_ins(read_fields(self._field_roots()), self.id, self.description)):
            self.settled.add(name)
        if metadata.documents:
            wanted = {
                *fields,
                *(field for field in before if field.name != name),
                Field("dc.title", self.description.label),
            }
            self.settled |= {f.name for f in self.described(metadata) if f.name in kind_of(name) and f not in wanted}

    def relations(self, record: str) -> list[Relation]:
        root = self._root(record)
        return [] if root is None else read_relations(self.id, record, root)

    def change_relations(self, record: str, *, add: Sequence[Relation] = (), remove: Sequence[Relation] = ()) -> None:
        present = set(self.relations(record))
        add = [relation for relation in add if relation not in present]
        if add or remove:
            root = self._roots.setdefault(record, empty_relations())
            remove_relations(self.id, record, root, remove)
            for relation in add:
                add_relation(record, root, relation)
            self._edited.add(record)

    def changes(self) -> Changes:
        self._tidy_folders()
        self._follow_files()
        self._save_records()
        files = {path: file for path, file in self.files.items() if file != self.base.file(path)}
        self._follow_policies(files)
        return Changes(
            description=None if self.description == self.base.description else self.description,
            files=files,
            records=difference(self.base.records, self.records),
            policies=difference(self.base.policies, self.policies),
            members=splices_between(self.base.members, self.members) if "members" in vars(self) else (),
        )

    def metadata(self) -> Metadata:
        """The records as `changes` last left them."""
        datastreams = partial(open_datastreams, self.stored, self.base) if self.stored else tuple
        return Metadata(
            self.id, self.records, self._read_record, self.limits, self.description, datastreams, self.base.parsed
        )

    def side(self) -> Side:
        return Side(self.description, self.file, lambda *_: True, None, self.metadata(), self.policies, self.members)

    def _read_record(self, name: str, file: File) -> Iterator[bytes]:
        sha256 = file.sha256 or ""
        if sha256 in self.spool:
            return self.spool.read(sha256)
        if file.storage == "blob" and sha256 in self.blobs:
            return iter([read_blob(self.base.repository, self.blobs[sha256], sha256, name)])
        return self.base.read("metadata", name, file)

    def _root(self, name: str) -> Element | None:
        if name not in self._roots and name in self.records and self.records[name].has_content:
            try:
                self._roots[name] = self.metadata().parse(name)
            except InputError as error:
                raise with_context(error, after=". Replace the record with `gitrepo meta put` first.") from None
        return self._roots.get(name)

    def _field_roots(self) -> dict[str, Element]:
        return {name: root for name in FIELD_RECORDS if (root := self._root(name)) is not None}

    def _save_records(self) -> None:
        for name in self._edited:
            root, old = self._roots[name], self.records.get(name)
            if len(root) == 0 and name != "DC":
                self.records.pop(name, None)
                continue
            file = self.spool.add(serialise_xml(root))
            if old is None:
                self.records[name] = replace(file, media_type=record_media_type(name))
            elif old.sha256 != file.sha256:
                self.records[name] = old.with_content(file)
        self._edited.clear()
        if (record := self.records.get("DC")) and settled_fields(record) != self.settled:
            marks = {**record.properties, SETTLED: " ".join(sorted(self.settled))}
            self.records["DC"] = replace(record, properties={key: text for key, text in marks.items() if text})
            self.borrow(self.base, "DC", record, "metadata")

    def _tidy_folders(self) -> None:
        """Only a folder that holds nothing is an entry."""
        places = {path.rpartition("/")[0] for path, file in self.files.items() if file and "/" in path}
        for folder in places.union(*map(parents, places)):
            if self.file(folder) == EMPTY_FOLDER:
                self.files[folder] = None
        for path in [path for path, file in self.files.items() if file and file.storage == "folder"]:
            if any(self.file(inside) for inside, _ in self.base.files(path)):
                self.files[path] = None

    def _follow_files(self) -> None:
        """Statements about a file move with it, and go with it."""
        targets = {source: target for target, source in self._moved.items() if self.file(target)}
        removed = {path for path, file in self.files.items() if file is None}
        if (targets or removed) and not self.reverted and self.metadata().root("RELS-INT") is not None:
            removed.update(targets)
            stale = [each for each in self.relations("RELS-INT") if subject_path(each.subject) in removed]
            moved = [
                replace(relation, subject=subject_uri(self.id, targets[path]))
                for relation in stale
                if (path := subject_path(relation.subject)) in targets
            ]
            self.change_relations("RELS-INT", remove=stale)
            self.change_relations("RELS-INT", add=moved)
        self._moved = {}

    def _follow_policies(self, files: Mapping[str, File | None]) -> None:
        for path in self.policies.keys() & files.keys():
            self.policies[path] = covering(self.policies[path], files[path])


def record_media_type(name: str) -> str:
    return "application/rdf+xml" if name.startswith("RELS-") else "text/xml"
