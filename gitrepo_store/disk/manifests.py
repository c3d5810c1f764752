"""The documents in a version's tree: object.json, policies.json, manifests and member lists."""

import hashlib
import json
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

from ..errors import InputError
from ..model.codec import dump, dump_data, from_data, to_data
from ..model.files import File
from ..model.history import Description
from ..model.members import Member
from ..model.paths import to_bytes
from ..model.policies import FilePolicy
from .tree_names import tree_name

Area = Literal["files", "metadata"]
TreePath = tuple[bytes, ...]
OBJECT, POLICIES, MEMBERS, MANIFEST = b"object.json", b"policies.json", b"members", b"manifest"
_MEMBERS_PER_CHUNK = 128


@dataclass
class Manifest:
    """One folder: its entries, and the subfolders that have a manifest of their own."""

    area: Area
    folder: str
    folders: set[str] = field(default_factory=set)
    entries: dict[str, File] = field(default_factory=dict)
    _lines: dict[str, bytes] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.folders or self.entries)

    def set(self, name: str, file: File | None) -> None:
        self._lines.pop(name, None)
        if file is None:
            self.entries.pop(name, None)
        else:
            self.entries[name] = file

    def write(self) -> bytes:
        for name in self.entries.keys() - self._lines.keys():
            self._lines[name] = dump_data(to_data(self.entries[name]) | {"name": name})
        head = dump({"folder": self.folder, "folders": sorted(self.folders, key=to_bytes)})
        return b"\n".join((head, *(self._lines[name] for name in sorted(self.entries, key=to_bytes)), b""))

    @classmethod
    def parse(cls, area: Area, data: bytes) -> "Manifest":
        lines = data.removesuffix(b"\n").split(b"\n")
        head, *rows = _json(b"[%s]" % b",".join(lines), "a manifest") or [None]
        folder = from_data(_Head, head, "a manifest")
        manifest = cls(area, folder.folder, set(folder.folders))
        if len(rows) != len(lines) - 1:
            raise InputError("a manifest does not hold one entry a line")
        for row, line in zip(rows, lines[1:], strict=True):
            name = row.pop("name", None) if isinstance(row, dict) else None
            if not isinstance(name, str):
                raise InputError("a manifest has an entry without a name")
            manifest.entries[name] = from_data(File, row, "a manifest")
            manifest._lines[name] = line
        names = (*manifest.entries, *manifest.folders)
        if not {"", ".", ".."}.isdisjoint(names) or re.search("[/\0\ud800-\udc7f\udd00-\udfff]", "".join(names)):
            raise InputError("a manifest holds a name that no folder can")
        return manifest

    def path_of(self, name: str) -> str:
        return f"{self.folder}/{name}" if self.folder else name


@dataclass(frozen=True)
class _Head:
    folder: str
    folders: tuple[str, ...]


def manifest_path(area: Area, folder: str) -> TreePath:
    if not folder:
        return MANIFEST, area.encode() + b".jsonl"
    digest = hashlib.sha256(to_bytes(folder)).hexdigest().encode()
    return MANIFEST, digest[:2], digest[2:32] + b".jsonl"


@lru_cache(maxsize=256)
def folder_path(area: Area, folder: str) -> TreePath:
    return (area.encode(), *map(tree_name, folder.split("/"))) if folder else (area.encode(),)


def entry_name(area: Area, name: str) -> bytes:
    return tree_name(name if area == "files" else name + ".xml")


def write_object(object_id: str, description: Description) -> bytes:
    return dump(to_data(description) | {"id": object_id}) + b"\n"


def parse_object(data: bytes) -> tuple[object, Description]:
    """The id that object.json names, and the description."""
    facts = _json(data, "object.json")
    object_id = facts.pop("id", None) if isinstance(facts, dict) else None
    return object_id, from_data(Description, facts, "object.json")


def parse_policies(data: bytes) -> dict[str, FilePolicy]:
    kind: Any = Mapping[str, FilePolicy]
    return dict(from_data(kind, _json(data, "policies.json"), "policies.json"))


def member_chunks(members: Sequence[Member]) -> Iterator[tuple[Member, ...]]:
    """Cut the list where an id's checksum says so: a change to one member then rewrites one chunk."""
    start = 0
    for end, member in enumerate(members, 1):
        if end == len(members) or zlib.crc32(member.id.encode()) % _MEMBERS_PER_CHUNK == 0:
            yield tuple(members[start:end])
            start = end


def write_members(chunk: Sequence[Member]) -> bytes:
    return b"[\n%s\n]\n" % b",\n".join(map(dump, chunk))


def parse_members(data: bytes) -> tuple[Member, ...]:
    return from_data(tuple[Member, ...], _json(data, "a member list"), "a member list")


def _json(data: bytes, name: str) -> Any:
    try:
        return json.loads(data.decode())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None
