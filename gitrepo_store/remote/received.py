"""The steps of an edit that arrive from another computer, with content that was uploaded beforehand."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from ..access.visible_version import VisibleVersion
from ..disk.repository import CHUNK
from ..disk.uploads import Uploads
from ..edit import Edit
from ..errors import ConflictError, InputError
from ..model.fields import title_of
from ..model.files import BINARY_PROBE, EMPTY_FOLDER, File, goes_to_lfs
from ..model.history import History
from ..model.media_types import guess_media_type
from ..model.paths import check_path
from ..model.state import State
from ..operations.editing import steps
from .protocol import PLAIN_STEPS, Source
from .wire import call_with


class ReceivedEdit:
    """An open edit, and the uploads of the person who makes it. `used` gathers those that the edit takes."""

    def __init__(self, edit: Edit, uploads: Uploads) -> None:
        self.edit, self._session, self._uploads = edit, edit._session, uploads
        self.spool = self._session.pending.spool
        self.used: dict[str, tuple[str, int, str]] = {}
        self._checked_out: VisibleVersion | None = None
        self._copied = 0

    def take_step(self, step: object) -> None:
        """Make a step that came as JSON."""
        if not isinstance(step, dict) or not isinstance(name := step.get("op"), str) or name not in STEPS:
            raise InputError(f"A step is an object whose `op` is one of {', '.join(STEPS)}.")
        arguments = {key: value for key, value in step.items() if key != "op"}
        call_with(STEPS[name], self.edit if name in PLAIN_STEPS else self, arguments)

    def put(
        self,
        files: Mapping[str, Source],
        folders: tuple[str, ...] = (),
        media_type: str | None = None,
        label: str | None = None,
        bundle: str | None = None,
    ) -> None:
        """Add or replace files. A replaced file keeps its media type, label and bundle unless you give new ones.

        Args:
            files: The content of each, by its path in the object.
            folders: Empty folders to add.
            media_type: By default guessed from the name, then from the first bytes.
            label: A name to show to readers.
            bundle: A DSpace bundle, such as "ORIGINAL".
        """
        facts = {"media_type": media_type, "label": label, "bundle": bundle}
        given = {name: value for name, value in facts.items() if value is not None}
        entries = self._entries(files, folders)
        self._session.do(partial(steps.put, files=entries, facts=given))
        self._session.do(partial(steps.check_tree, changes=entries))

    def mirror(
        self,
        files: Mapping[str, Source],
        folders: tuple[str, ...] = (),
        removed: tuple[str, ...] = (),
        checked_out: int | None = None,
    ) -> None:
        """Make the changes that a folder shows. A removed file whose content comes back counts as renamed.

        Args:
            files: The content of each new or changed file, by its path.
            folders: The new empty folders.
            removed: The paths of the files and empty folders that have gone.
            checked_out: The version that the folder was checked out from, if that is not the one being changed.
        """
        session, origin = self._session, self._session.pending.base
        if checked_out is not None and session.base and checked_out != session.base.commit.number:
            self._checked_out = session.locate(f"{session.base.id}:{checked_out}")
            vars(self).pop("_readable", None)
        gone = {check_path(path, session.store.limits): None for path in removed}
        changes: dict[str, File | None] = {**gone, **self._entries(files, folders)}
        if self._checked_out is None:
            session.do(partial(steps.apply_checked, changes=changes))
        else:
            older = self._checked_out.snapshot
            session.do(partial(steps.apply_checkout, changes=changes, origin=origin, checked_out=older))
            session.do(partial(steps.check_tree, changes=changes))

    def meta_put(self, name: str, content: Source) -> None:
        """Store a whole XML record, byte for byte.

        Args:
            name: The record's name, such as "MODS".
            content: The record, in an upload.
        """
        if content.upload is None:
            raise InputError("A record must come in an upload.")
        self.edit.meta_put(name, self.spool.read(self._uploaded(name, content, content.upload).sha256 or ""))

    def whole(self, upload_id: str) -> Source:
        """An upload whose sender gave no digest, as a browser does not."""
        return Source(sha256=self._finished(upload_id)[2], upload=upload_id)

    def path_of(self, upload_id: str) -> str:
        """Where an upload lies, for a reader of packages."""
        return self._finished(upload_id)[0]

    @property
    def has_title(self) -> bool:
        return bool(title_of(self._session.pending.described()))

    def remove_files(self, but: str) -> None:
        self.edit.rm(*(path for path in self._session.pending.under("") if path != but))

    def load(self, state: State, history: History, *, keep_files: bool) -> None:
        """As `Edit.load`, of a state whose content `history` gives."""
        self._session.load(state, history, keep_files=keep_files)

    def _entries(self, files: Mapping[str, Source], folders: tuple[str, ...]) -> dict[str, File]:
        limits = self._session.store.limits
        entries = {check_path(path, limits): EMPTY_FOLDER for path in folders}
        for path, source in files.items():
            check_path(path, limits)
            file = self._held(path, source) if source.upload is None else self._uploaded(path, source, source.upload)
            entries[path] = replace(file, modified=source.modified)
        return entries

    def _uploaded(self, path: str, source: Source, upload_id: str) -> File:
        place, length, sha256 = self._finished(upload_id)
        size = length - source.offset if source.size is None else source.size
        if source.offset < 0 or not 0 <= size <= length - source.offset:
            raise InputError(f"The content of {path} does not lie inside its upload, which has {length:,} bytes.")
        with open(place, "rb", buffering=0) as stream:
            start = os.pread(stream.fileno(), min(size, BINARY_PROBE), source.offset)
            if size == length and goes_to_lfs(size, start) and self._link(place, sha256, size):
                file = File(storage="lfs", size=size, sha256=sha256)
            else:
                self._count_copied(size)
                file = self.spool.add(_part(stream.fileno(), source.offset, size))
        if file.sha256 != source.sha256.lower():
            self._uploads.remove(upload_id)
            told = f"What was uploaded for {path} has the SHA-256 {file.sha256}, and not {source.sha256:.64}."
            raise InputError(f"{told} Send it again.", code="digest-mismatch", remedy="retry", facts={"path": path})
        return replace(file, media_type=guess_media_type(path, start))

    def _count_copied(self, size: int) -> None:
        """Many parts of one upload could otherwise fill the disk."""
        self._copied += size
        if self._copied > (limits := self._session.store.limits).staged_bytes:
            raise limits.exceeded("staged_bytes", "The content of this version")

    def _link(self, place: str, sha256: str, size: int) -> bool:
        """Take an upload into the spool without copying it, unless another version shares its file already."""
        if sha256 in self.spool:
            return True
        with suppress(OSError):  # not every file system has links
            os.link(place, link := self.spool.staging.new_path())
            if os.stat(link).st_nlink == 2:
                os.chmod(link, os.stat(link).st_mode & 0o444)
                self.spool.add_large(link, sha256, size)
                return True
            os.unlink(link)
        return False

    def _held(self, path: str, source: Source) -> File:
        """The answer is the same whether content is closed to the caller, lies in another object, or is unknown."""
        if source.sha256 not in self._readable:
            told = f"The content of {path} must be uploaded, since no file that you may read in this version has it."
            raise ConflictError(told, code="content-needed", facts={"path": path})
        version, name, file = self._readable[source.sha256]
        start = next(version.read(name, file), b"") if file.size else b""
        if file.storage == "blob":
            self.spool.add_blob(start, source.sha256)
        media_type = guess_media_type(path, start[:BINARY_PROBE])
        return File(storage=file.storage, size=file.size, sha256=file.sha256, media_type=media_type)

    @cached_property
    def _readable(self) -> dict[str, tuple[VisibleVersion, str, File]]:
        return {
            file.sha256: (version, path, file)
            for version in (self._session.base, self._checked_out)
            if version is not None
            for path, file in version.files()
            if file.sha256 and version.may_read(path, file)
        }

    def _finished(self, upload_id: str) -> tuple[str, int, str]:
        if upload_id not in self.used:
            self.used[upload_id] = self._uploads.finished(upload_id)
        return self.used[upload_id]


STEPS: dict[str, Callable[..., Any]] = {
    **{name: getattr(ReceivedEdit, name) for name in ("put", "mirror", "meta_put")},
    **{name: getattr(Edit, name) for name in PLAIN_STEPS},
}


def _part(descriptor: int, offset: int, size: int) -> Iterator[bytes]:
    for at in range(offset, offset + size, CHUNK):
        yield os.pread(descriptor, min(CHUNK, offset + size - at), at)
