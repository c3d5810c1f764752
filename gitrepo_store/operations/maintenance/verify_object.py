"""Checking one object: every byte against its digest, and every git object against what the history implies."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from ...disk.durable import list_folder, read_bytes
from ...disk.git_objects import BLOB, COMMIT, TREE, object_id, write_version
from ...disk.manifests import Area
from ...disk.packs import pack_problem
from ...disk.refs import has_sound_head
from ...disk.repository import HEAD, Repository
from ...disk.snapshot import Snapshot, changed_entries, read_blob
from ...disk.stored import Commit, StoredObject
from ...disk.tree_editor import TreeEditor
from ...disk.tree_names import lfs_pointer
from ...errors import DamageError, GoneError, InputError, NotFoundError, UnsupportedError, storage_error
from ...model.files import File
from ...model.results import Fault
from ...open_store import OpenStore
from ...util.workers import cores
from ..reads.history import own_refs


class ObjectCheck:
    def __init__(self, store: OpenStore, name: str, on_read: Callable[[int], None] | None = None) -> None:
        self._store, self._id, self._on_read = store, name, on_read
        self._repository = store.objects.repository(name)
        self._found: dict[tuple[str, str | None], list[int]] = {}
        self._problems: dict[str, str | None] = {}  # of each content, by git id or SHA-256
        self._present: set[str] = set()
        self._sizes: list[int] = []

    @property
    def bytes_read(self) -> int:
        return sum(self._sizes)

    def run(self) -> list[Fault]:
        stored: list[StoredObject] = []
        self._try(lambda: stored.append(self._store.load(self._id)))
        if stored:
            self._repository = stored[0].repository
            for step in (self._refs, self._versions, self._tags, self._events):
                self._try(partial(step, stored[0]))
        if os.path.isdir(self._repository.path):
            self._try(self._files)
        faults = [
            Fault(id=self._id, problem=problem, versions=tuple(versions), path=path)
            for (problem, path), versions in self._found.items()
        ]
        return faults + ([] if faults or not stored else self._unredacted(stored[0]))

    def _unredacted(self, stored: StoredObject) -> list[Fault]:
        """A store that was restored from an older backup learns of redactions from a newer one."""
        for erasure in self._store.registry.erasures(self._id):
            if not erasure.readmitted and any(commit.oid in erasure.git_ids for commit in stored.walk()):
                day = erasure.timestamp.date()
                told = f"what was redacted from it on {day} is back. Redact that again, or run `gitrepo readmit`"
                return [Fault(id=self._id, problem=told, kind="unredacted")]
        return []

    def _try(self, step: Callable[[], object], version: int | None = None) -> bool:
        try:
            step()
        except (GoneError, NotFoundError):
            if os.path.isdir(self._repository.path):
                self._note("it was purged, yet its repository is still there")
        except (DamageError, UnsupportedError, InputError) as error:
            self._note(error.problem, version)
        except OSError as error:
            self._note(f"it cannot be read: {storage_error(error)}", version)
        else:
            return True
        return False

    def _note(self, problem: str, version: int | None = None, path: str | None = None) -> None:
        versions = self._found.setdefault((problem, path), [])
        if version is not None and version not in versions[-1:]:
            versions.append(version)

    def _refs(self, stored: StoredObject) -> None:
        for name in sorted(stored.refs.keys() - own_refs(stored).keys()):
            self._note(f"the ref {name} was not made by gitrepo")
        checked, recorded = self._store.load_checked(self._id), self._store.registry.ledger_record(self._id)
        known = recorded.settled(checked.refs).refs if recorded else {}
        if checked.latest and not own_refs(checked).items() <= known.items():
            self._note("the ledger lacks its latest changes, as in a store that was copied while in use")

    def _tags(self, stored: StoredObject) -> None:
        for revision in stored.revisions:
            stored.commit_of(revision)

    def _events(self, stored: StoredObject) -> None:
        if stored.events:
            self._add(TREE, b"")
        for file in stored.supplied.values():
            if problem := self._content_problem(None, file, file.url or ""):
                self._note(problem, None, file.url)

    def _files(self) -> None:
        repository = self._repository
        if not repository.has_sound_config():
            self._note("the repository's config is missing or damaged")
        if read_bytes(f"{repository.path}/HEAD") != HEAD:
            self._note("the repository's HEAD is missing or damaged")
        if not has_sound_head(repository.path):
            self._note("packed-refs is damaged")
        if not os.path.isdir(f"{repository.path}/refs"):
            self._note("the repository's folder refs is missing, so git cannot read it")
        names = list_folder(repository.packs)
        for stem in sorted({name.rpartition(".")[0] for name in names if name.endswith((".pack", ".idx"))}):
            # Half a pack is the leftover of an interrupted write, unless something is missing.
            whole = {f"{stem}.pack", f"{stem}.idx"}.issubset(names)
            if (whole or self._found) and (problem := pack_problem(f"{repository.packs}/{stem}")):
                self._note(problem)

    def _versions(self, stored: StoredObject) -> None:
        commits: list[Commit] = []
        try:
            commits.extend(stored.walk())
        except DamageError as error:
            self._note(error.problem, commits[-1].number - 1 if commits else None)
        replay = _Replay(self._repository, self._add)
        for commit in reversed(commits):
            if not self._try(partial(self._version, commit, replay), commit.number):
                replay = _Replay(self._repository, self._add)

    def _version(self, commit: Commit, replay: "_Replay") -> None:
        snapshot = Snapshot(self._repository, commit.tree)
        changes = snapshot.changes_from(replay.before)
        blobs = {}
        large = {f.sha256: (None, f, path) for _, path, f in changed_entries(changes) if f and f.storage == "lfs"}
        if len(large) > 1:
            with ThreadPoolExecutor(min(cores(), 4)) as pool:
                list(pool.map(lambda each: self._content_problem(*each), large.values()))
        for area, path, file in changed_entries(changes):
            replay.bad.pop((area, path), None)
            if file is not None and file.has_content:
                oid = snapshot.blob_id(area, path) if file.storage == "blob" else None
                blobs[file.sha256, file.storage] = oid or self._add(
                    BLOB, lfs_pointer(file.sha256 or "", file.size or 0)
                )
                if problem := self._content_problem(oid, file, path):
                    replay.bad[area, path] = problem
        for (area, path), problem in replay.bad.items():
            self._note(problem, commit.number, path if area == "files" else f"metadata record {path}")
        tree = replay.editor.apply(changes, lambda file: blobs[file.sha256, file.storage])
        replay.before = snapshot
        if tree != commit.tree:
            self._note("its tree does not agree with its manifests", commit.number)
        elif object_id(COMMIT, write_version(commit.version, tree, commit.parent)) != commit.oid:
            self._note("its commit is not as gitrepo writes it", commit.number)

    def _add(self, kind: int, data: bytes) -> str:
        """In place of storing an object, make sure that it is there."""
        oid = object_id(kind, data)
        if oid not in self._present:
            self._repository.read(oid, kind)
            self._present.add(oid)
        return oid

    def _content_problem(self, oid: str | None, file: File, name: str) -> str | None:
        key = f"{oid} {file.sha256} {file.size}"
        if key not in self._problems:
            sha256, size = file.sha256 or "", 0
            try:
                repository = self._repository
                for chunk in [read_blob(repository, oid, sha256, name)] if oid else repository.read_lfs(sha256, name):
                    size += len(chunk)
                    if self._on_read:
                        self._on_read(len(chunk))
                self._problems[key] = None if size == file.size else f"it has {size} bytes, not {file.size}"
            except DamageError as error:
                self._problems[key] = error.problem
            except OSError as error:
                self._problems[key] = f"it cannot be read: {storage_error(error)}"
            self._sizes.append(size)
        return self._problems[key]


class _Replay:
    """The trees that the manifests so far imply, and the entries whose content is bad."""

    def __init__(self, repository: Repository, add: Callable[[int, bytes], str]) -> None:
        self.before = Snapshot(repository, None)
        self.editor = TreeEditor(repository, None, add)
        self.bad: dict[tuple[Area, str], str] = {}
