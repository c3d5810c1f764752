"""Turning changes into git trees. The result depends on the state alone, not on how it was reached."""

from collections.abc import Callable, Mapping

from ..errors import InputError
from ..model.codec import dump
from ..model.files import File
from ..model.history import Changes
from ..model.members import Member, apply_splices
from ..model.state import update
from .git_objects import BLOB, FILE_MODE, FOLDER_MODE, TREE, write_tree
from .manifests import (
    MEMBERS,
    OBJECT,
    POLICIES,
    Area,
    Manifest,
    TreePath,
    entry_name,
    folder_path,
    manifest_path,
    member_chunks,
    write_members,
    write_object,
)
from .repository import Repository
from .snapshot import Snapshot
from .tree_names import ATTRIBUTES, TOP_ATTRIBUTES, lfs_attributes


class TreeEditor(Snapshot):
    """A snapshot that moves from version to version, rewriting only what changes.

    `add` stores a git object and gives its id. Whatever was changed stays in memory, so it is never read back.
    """

    def __init__(self, repository: Repository, root: str | None, add: Callable[[int, bytes], str]) -> None:
        super().__init__(repository, root)
        self._add = add
        self._dirty: set[TreePath] = set()

    def apply(self, changes: Changes, blob_id: Callable[[File], str]) -> str:
        """Move to the next version and return its tree. `blob_id` stores a file's blob or LFS pointer."""
        if changes.description or self.root is None:
            self.description = changes.description or self.description
            self._put((OBJECT,), write_object(self.repository.id, self.description))
            self._put((ATTRIBUTES,), TOP_ATTRIBUTES)
        if changes.policies:
            update(self.policies, changes.policies)
            self._put((POLICIES,), dump(self.policies) + b"\n" if self.policies else None)
        if changes.members:
            self._set_members(apply_splices(self.members, changes.members))
        self._set_entries("metadata", changes.records, blob_id)
        self._set_entries("files", changes.files, blob_id)
        self.root = self._write_trees()
        return self.root

    def _set_members(self, members: tuple[Member, ...]) -> None:
        if len({member.id for member in members}) < len(members):
            raise InputError("A member is listed twice.")
        before = {chunk[0].id: (oid, chunk) for oid, chunk in self._chunks.items() if chunk}
        self.members, self._chunks = members, {}
        self.tree((MEMBERS,)).clear()
        self._dirty.add((MEMBERS,))
        for number, chunk in enumerate(member_chunks(members)):
            oid, old = before.get(chunk[0].id, ("", ()))
            if old != chunk:
                oid = self._add(BLOB, write_members(chunk))
            self._chunks[oid] = chunk
            self._link((MEMBERS, b"%05d.json" % number), oid)

    def _set_entries(self, area: Area, changes: Mapping[str, File | None], blob_id: Callable[[File], str]) -> None:
        by_depth: dict[int, dict[str, dict[str, File | None]]] = {}
        for path, file in changes.items():
            folder, _, name = path.rpartition("/")
            by_depth.setdefault(path.count("/"), {}).setdefault(folder, {})[name] = file
        # Deepest first: a folder's manifest is final only when its subfolders' are.
        for depth in range(max(by_depth, default=-1), -1, -1):
            for folder, entries in by_depth.get(depth, {}).items():
                manifest = self.manifest(area, folder)
                self._set_folder(manifest, entries, blob_id)
                parent, _, name = folder.rpartition("/")
                if folder and (name in self.manifest(area, parent).folders) != bool(manifest):
                    self.manifest(area, parent).folders ^= {name}
                    by_depth.setdefault(depth - 1, {}).setdefault(parent, {})

    def _set_folder(
        self, manifest: Manifest, entries: Mapping[str, File | None], blob_id: Callable[[File], str]
    ) -> None:
        area, place = manifest.area, folder_path(manifest.area, manifest.folder)
        lfs_changed = False
        for name, file in entries.items():
            old = manifest.entries.get(name)
            manifest.set(name, file)
            lfs_changed = lfs_changed or any(each and each.storage == "lfs" for each in (old, file))
            if file is not None and file.has_content:
                if old is None or (old.storage, old.sha256, old.size) != (
                    file.storage,
                    file.sha256,
                    file.size,
                ):
                    self._link((*place, entry_name(area, name)), blob_id(file))
            elif old is not None and old.has_content:
                self._link((*place, entry_name(area, name)), None)
        if both := manifest.folders & manifest.entries.keys():
            raise InputError(f"{manifest.path_of(min(both))!r} cannot be both a file and a folder.")
        if lfs_changed:
            names = [entry_name(area, name) for name, file in manifest.entries.items() if file.storage == "lfs"]
            self._put((*place, ATTRIBUTES), lfs_attributes(names) or None)
        self._put(manifest_path(area, manifest.folder), manifest.write() if manifest else None)

    def _put(self, path: TreePath, data: bytes | None) -> None:
        self._link(path, None if data is None else self._add(BLOB, data))

    def _link(self, path: TreePath, oid: str | None) -> None:
        tree = self.tree(path[:-1])
        self._dirty.add(path[:-1])
        if oid is None:
            tree.pop(path[-1], None)
        else:
            tree[path[-1]] = (FILE_MODE, bytes.fromhex(oid))

    def _write_trees(self) -> str:
        dirty = {path[:length] for path in self._dirty for length in range(1, len(path) + 1)}
        self._dirty = set()
        for path in sorted(dirty, key=len, reverse=True):
            tree, parent = self.tree(path), self.tree(path[:-1])
            if tree:
                parent[path[-1]] = (FOLDER_MODE, bytes.fromhex(self._add(TREE, write_tree(tree))))
            elif path[-1] in parent and parent[path[-1]][0] == FOLDER_MODE:  # else a file took its name
                del parent[path[-1]]
        return self._add(TREE, write_tree(self.tree(())))
