"""The one version that a package holds, as it is put together."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from itertools import count
from urllib.parse import quote

from gitrepo_store import Field
from gitrepo_store.errors import listing
from gitrepo_store.model.codec import dump
from gitrepo_store.model.files import EMPTY_FOLDER
from gitrepo_store.model.media_types import guess_media_type
from gitrepo_store.model.paths import to_bytes
from gitrepo_store.packaging import File, History, HistoryBuilder, Policy, State

from ...archives.reader import is_desktop_junk
from ..base import ReadContext, Statement
from ..common.access import about, apply_access, closed_files, object_policy
from ..common.checksums import content_missing
from ..common.descriptions import describe, describe_files
from ..common.unmapped_data import keep
from .package import Package

_MOST_IN_A_RECORD = 16 * 2**20


class IncomingVersion:
    """Collects the files, records and policies of a package into one version.

    `state` has no policies: what the package says of access waits in `statements`, for a `HistoryBuilder`.
    """

    def __init__(self, context: ReadContext) -> None:
        self.context = context
        self.state = State()
        self.fields: list[Field] = []
        self.statements: list[Statement] = []
        self.file_fields: dict[str, list[Field]] = {}
        self._names: dict[str, str] = {}
        self._earlier_forms: list[tuple[str, str]] = []
        self._folders: dict[str, str] = {}
        self._taken: set[str] = set()
        self._numbers: dict[str, count[int]] = {}
        self._absent: list[str] = []

    def add(self, name: str, file: File, statements: Iterable[Statement] = ()) -> str:
        """Add a file under `name`; if that is taken, in a folder named after its bundle, and then with a number."""
        path = self._placed(name)
        if path in self._taken and file.bundle:
            path = self._placed(f"{file.bundle}/{name}")
        self._taken.add(path := self._free(path))
        self.state.files[path], self._names[path] = file, name
        self.statements += about(statements, path)
        return path

    @property
    def policy(self) -> Policy:
        return object_policy(self.statements)

    def missing(self, link: str, name: str, digests: Mapping[str, str], scope: str = "package") -> File:
        """Stands for a file that the package names and lacks. `close` refuses it, unless that is allowed."""
        self._absent.append(link)
        url = f"{scope}:{quote(to_bytes(link))}"
        return File(storage="missing", url=url, media_type=guess_media_type(name), digests=digests)

    def describe(self, fields: Iterable[Field], title: str = "") -> None:
        """`title` serves if the fields have none."""
        self.fields = describe(self.state, self.context, fields, title)

    def keep_original(self, name: str, original: File) -> None:
        """As a hidden record, since a manifest may name people and restricted files."""
        hidden = replace(original, internal=True, media_type="text/xml")
        if (original.size or 0) <= min(_MOST_IN_A_RECORD, self.context.limits.xml_size):
            self.state.records[name] = hidden
        else:
            self.add(f".{name}/{name}.xml", hidden)

    def close(self, package: Package, *, hide_rest: bool) -> None:
        """Take all else that the package holds, finish the checks of its bag, and answer for what it lacks."""
        files, empty = package.rest()
        for entry in files:
            self.add(package.path_of(entry), replace(package.take(entry), internal=hide_rest))
        for folder in () if hide_rest else empty:
            if package.path_of(folder) not in self._taken:
                self.add(package.path_of(folder), EMPTY_FOLDER)
        if files and hide_rest:
            names = listing([repr(package.path_of(entry)) for entry in files])
            self.context.warn(f"Files that it does not list are kept, hidden from the public:{names}")
        if bag := package.bag:
            keep(self.state, self.context, "BAG-INFO", values=bag.info, files={e: bag.take(e) for e in bag.tag_files})
            bag.check_rest()
            for entry in sorted(bag.absent.keys() - package.taken):
                file = self.missing(package.path_of(entry), entry, bag.declared[entry])
                self.add(package.path_of(entry), replace(file, internal=hide_rest))
        if self._absent and not self.context.allow_missing:
            raise content_missing(
                "It lacks files that it lists. Complete it, or pass --allow-missing to record them as missing:"
                + listing(list(map(repr, self._absent))),
                self._absent,
            )
        if self._absent:
            self.context.warn(f"These files are recorded as missing:{listing(list(map(repr, self._absent)))}")

    def fill(self, builder: HistoryBuilder) -> None:
        """Make this the builder's next state."""
        state = builder.state
        state.files, state.records = dict(self.state.files), dict(self.state.records)
        state.description, state.members = self.state.description, self.state.members
        apply_access(builder, self.statements, self.context)

    def as_new_object(self, message: str, date: datetime | None = None, author: str = "") -> History:
        """A draft with a minted id, which a second import of the same package finds again."""
        self.state.description = replace(self.state.description, fingerprints=(self._fingerprint(),))
        self._put_real_files_first()  # the fingerprint goes by the first placing, which earlier imports have
        closed = closed_files(self.statements)
        describe_files(self.state, self.context, {p: f for p, f in self.file_fields.items() if p not in closed})
        builder = HistoryBuilder()
        self.fill(builder)
        builder.commit(timestamp=date or self.context.started, author=author or self.context.agent, message=message)
        return builder.history(None, self.context.spool.read)

    def note_bare_form(self) -> None:
        """So far it holds what its manifest gives when imported alone, which then counts as the same source."""
        self._earlier_forms.append(self._fingerprints())

    def _fingerprint(self) -> str:
        forms = [self._fingerprints(), *self._earlier_forms]
        known = next((each for form in forms for each in form if self.context.known(each)), None)
        return known or forms[0][bool(self._absent)]

    def _fingerprints(self) -> tuple[str, str]:
        """The content counts too: where a manifest has no checksums, two packages may differ in nothing else."""
        originals = {name: file.sha256 for name, file in self.state.records.items() if file.internal}
        files = {
            path: dict(file.digests) or file.sha256
            for path, file in self.state.files.items()
            if not is_desktop_junk(path)
        }
        whole = "package:" + hashlib.sha256(dump([originals, files])).hexdigest()
        # One that lacked files goes by its names alone, so that the complete package finds it and supplies them.
        partial = "partial-package:" + hashlib.sha256(dump([originals, sorted(files)])).hexdigest()
        return whole, partial

    def _put_real_files_first(self) -> None:
        """Place the files again, so that a remote one has no name that a file of the package wants."""
        files = self.state.files
        if all(file.storage != "external" for file in files.values()):
            return
        placed = IncomingVersion(self.context)
        order = sorted(files, key=lambda path: files[path].storage == "external")
        new = {path: placed.add(self._names.get(path, path), files[path]) for path in order}
        self.state.files = placed.state.files
        self.file_fields = {new.get(path, path): fields for path, fields in self.file_fields.items()}
        self.statements = [
            replace(each, files=each.files and tuple(new.get(path, path) for path in each.files))
            for each in self.statements
        ]

    def _placed(self, name: str) -> str:
        """`name` as a path that stays inside the object, and whose folders are not files."""
        *folders, last = [part for part in name.replace("\0", "_").split("/") if part not in ("", ".", "..")] or [
            "file"
        ]
        at = ""
        for folder in folders:
            if at + folder not in self._folders:
                self._folders[at + folder] = self._free(at + folder)
                self._taken.add(self._folders[at + folder])
            at = self._folders[at + folder] + "/"
        return at + last

    def _free(self, path: str) -> str:
        free, (stem, suffix) = path, os.path.splitext(path)
        while free in self._taken:
            free = f"{stem}-{next(self._numbers.setdefault(path, count(2)))}{suffix}"
        return free


def name_of(source: str) -> str:
    """A title for a source that has none."""
    return re.sub(r"(?i)(?<=.)\.(xml|zip|7z|tgz|tar(\.\w+)?)$", "", os.path.basename(os.path.abspath(source)))
