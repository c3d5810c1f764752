"""An edit on another computer. Content is uploaded as it is given, and the steps go as one request at the end."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Self

from ..edit import Edit
from ..errors import GitrepoError, StateError, UnsupportedError, translate_os_errors
from ..model.codec import dump_data, to_data
from ..model.files import File
from ..model.history import History
from ..model.limits import Limits
from ..model.paths import check_path, check_record_name
from ..model.results import Progress, Resolution, VersionRecord
from ..operations.editing.content import Content, check_no_link, chunks_of, open_local
from ..operations.worktree.checkout import follow_commit, held_files, keeping_up
from ..operations.worktree.marker import marker_to_commit
from ..operations.worktree.scan import StatCache, differing
from ..util.api import same_contract
from .connection import Connection, json_request, object_path
from .folders import LocalFiles, RemoteVersion, marked_version
from .local_state import attempt, stat_cache_path
from .protocol import ALONE_FROM, OBJECT, PLAIN_STEPS, Saved, Source
from .uploading import Uploader
from .wire import arguments_to_data

_MANY = 20  # files, from which it pays to ask which of them the server has


class RemoteEdit(Edit):
    """`base` is the version that the changes start from, or None for a new object. `options` go with the steps."""

    def __init__(
        self, connection: Connection, limits: Limits, ref: str, base: Resolution | None, options: dict[str, Any]
    ) -> None:
        self._connection, self._limits, self._ref, self._base, self._options = connection, limits, ref, base, options
        self._if_match = "*" if base is None or base.floating else f'"{base.commit}"'
        self._steps: list[dict[str, Any]] | None = None
        self._checkout: tuple[str | os.PathLike[str], LocalFiles] | None = None
        self._used, self._held, self._record, self.changed = False, ExitStack(), None, False

    @translate_os_errors()
    def __enter__(self) -> Self:
        if self._used:
            raise StateError("An edit can be used once.")
        self._attempt = self._held.enter_context(attempt(self._connection.url, self._base.id if self._base else ""))
        self._uploader, self._steps = Uploader(self._connection, self._attempt), []
        return self

    @translate_os_errors()
    def __exit__(self, failed: type[BaseException] | None, *_: object) -> None:
        steps, self._steps = self._open_steps, None
        self._used = bool(steps)
        with self._held:
            if failed is not None:
                return
            saved = self._send(self._options | {"steps": steps})
            self._record = VersionRecord(**{name: value for name, value in vars(saved).items() if name != "changed"})
            self._used, self.changed = True, saved.changed
            if self._checkout is not None:
                folder, local = self._checkout
                with keeping_up(saved.id, folder):
                    made = RemoteVersion(self._connection, f"{saved.id}:{saved.version}", local)
                    follow_commit(made, made.marker(), folder, local.files)
            self._attempt.answered()

    @same_contract(Edit.mirror)
    def mirror(
        self,
        folder: str | os.PathLike[str],
        *,
        follow_symlinks: bool = False,
        rehash: bool = False,
        progress: Progress | None = None,
    ) -> None:
        steps, base, connection = self._open_steps, self._base, self._connection
        marker = marker_to_commit(folder, base.id if base else None)
        cache_path = stat_cache_path(connection.url, base.id) if base else None
        local = LocalFiles(self._limits, cache := StatCache(cache_path, trust=not rehash), follow_symlinks, progress)
        local.scan(folder)
        old: dict[str, File] = {}
        if base and marker:
            old = held_files(marked_version(connection, marker, local), marker.left_out)
        elif base:
            old = held_files(RemoteVersion(connection, f"{base.id}:{base.version}", local), ())
        local.hash_large(file.size for file in old.values())
        changes = differing(local.files, old)
        changed = [path for path, file in changes.items() if file and file.has_content]
        step = {
            "op": "mirror",
            "files": local.send(changed, (file.sha256 for file in old.values()), self._uploader),
            "folders": [path for path, file in changes.items() if file and not file.has_content],
            "removed": [path for path, file in changes.items() if file is None],
            "checked_out": marker.version if base and marker else None,
        }
        steps.append(to_data(step))
        if cache_path:
            cache.save(cache_path)
        if base and marker:
            self._checkout = folder, local
            self._if_match = f'"{marker.commit}"' if self._if_match == "*" else self._if_match

    @same_contract(Edit.put)
    def put(
        self,
        path: str,
        content: Content,
        *,
        media_type: str | None = None,
        label: str | None = None,
        bundle: str | None = None,
        follow_symlinks: bool = False,
        progress: Progress | None = None,
    ) -> None:
        steps, folders = self._open_steps, []
        check_path(path, self._limits)
        if isinstance(content, str | os.PathLike):
            check_no_link(content, follow_symlinks)
            local = LocalFiles(self._limits, StatCache(None), follow_symlinks, progress).scan(content, path)
            folders = [name for name, file in local.files.items() if not file.has_content]
            held = self._held_there(local)
            local.hash_large(file.size for file in held)
            files = local.send(
                [name for name, file in local.files.items() if file.has_content],
                (file.sha256 for file in held),
                self._uploader,
            )
        else:
            files = {path: self._upload(content, progress)}
        facts = {"media_type": media_type, "label": label, "bundle": bundle}
        steps.append(to_data({"op": "put", "files": files, "folders": folders, **facts}))

    @same_contract(Edit.meta_put)
    def meta_put(self, name: str, content: Content) -> None:
        steps, _ = self._open_steps, check_record_name(name, self._limits)
        if isinstance(content, str | os.PathLike):
            with open_local(content) as stream:
                source = self._upload(stream, None)
        else:
            source = self._upload(content, None)
        steps.append(to_data({"op": "meta_put", "name": name, "content": source}))

    def load(self, history: History) -> None:
        raise UnsupportedError("A history cannot be loaded from another computer. Deposit the package by SWORD.")

    @property
    def _open_steps(self) -> list[dict[str, Any]]:
        if self._steps is None:
            raise StateError("An edit takes changes only inside its `with` block.")
        return self._steps

    def _held_there(self, local: LocalFiles) -> list[File]:
        """The files of the base version that could spare an upload."""
        many = len(local.files) >= _MANY
        if self._base is None or not (many or any((f.size or 0) >= ALONE_FROM for f in local.files.values())):
            return []
        version = RemoteVersion(
            self._connection, f"{self._base.id}:{self._base.version}", smallest=0 if many else ALONE_FROM
        )
        return [file for _, file in version.files()]

    def _upload(self, content: Any, progress: Progress | None) -> Source:
        return self._uploader.stream(chunks_of(content), lambda size: progress(size, None) if progress else None)

    def _send(self, body: dict[str, Any]) -> Saved:
        path = "/api/objects" if self._base is None else object_path(self._ref, f"{OBJECT}/versions")
        headers = {} if self._base is None else {"If-Match": self._if_match}
        headers["Idempotency-Key"] = self._attempt.request_key(f"{path} {self._if_match} {dump_data(body)!r}")
        try:
            saved: Saved = self._connection.ask(json_request(path, body, headers, repeatable=True), Saved)
        except GitrepoError as error:
            if error.code != "unreachable":
                self._attempt.answered()
            raise
        return saved


def _recorded(name: str) -> Callable[..., None]:
    def record(self: RemoteEdit, *arguments: Any, **named: Any) -> None:
        self._open_steps.append({"op": name, **arguments_to_data(getattr(Edit, name), arguments, named)})

    return same_contract(getattr(Edit, name))(record)


for _name in PLAIN_STEPS:
    setattr(RemoteEdit, _name, _recorded(_name))
