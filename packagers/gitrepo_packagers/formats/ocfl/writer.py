"""A history as an OCFL 1.1 object, with an OCFL version for each of ours."""

import json
import shutil
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gitrepo_store.packaging import History

from ...archives.folder_writer import write_file
from ..base import WriteContext
from ..common.history_document import write_document
from ..common.safe_names import Names
from . import layout
from .inventory import NAME, type_uri
from .versions import version_facts

# Each version's own inventory repeats all earlier ones. OCFL only recommends them, so past this only the last has one.
_MOST_IN_EARLIER_INVENTORIES = 32 * 2**20
_encode = json.JSONEncoder(ensure_ascii=False).encode


class _Content(NamedTuple):
    version: int
    path: str
    sha512: str


def write(history: History, target: Path, context: WriteContext) -> None:
    write_file(target, "0=ocfl_object_1.1", b"ocfl_object_1.1\n")
    contents = _write_contents(history, target)
    count = len(history.versions)
    _write_inventory(target, NAME, _inventory(history, contents, count))
    for name in (NAME, f"{NAME}.sha512"):
        shutil.copyfile(target / name, target / f"v{count}" / name)
    if (target / NAME).stat().st_size * (count - 1) // 2 <= _MOST_IN_EARLIER_INVENTORIES:
        for number in range(1, count):
            _write_inventory(target, f"v{number}/{NAME}", _inventory(history, contents, number))
    write_file(target, layout.DOCUMENT, write_document(history))


def _write_contents(history: History, target: Path) -> dict[str, _Content]:
    """Each content once, in the version that first holds it, by SHA-256."""
    contents: dict[str, _Content] = {}
    for number, (_, state) in enumerate(layout.states(history), 1):
        (target / f"v{number}").mkdir()
        names = Names()
        for logical, sha256 in sorted(entry for entry in state.items() if entry[1] not in contents):
            if sha256 not in contents:
                path = f"v{number}/content/{names.add(logical)}"
                contents[sha256] = _Content(number, path, write_file(target, path, history.read(sha256)))
    return contents


def _write_inventory(target: Path, name: str, text: Iterable[str]) -> None:
    digest = write_file(target, name, map(str.encode, text))
    write_file(target, f"{name}.sha512", f"{digest}  {NAME}\n".encode())


def _inventory(history: History, contents: dict[str, _Content], head: int) -> Iterator[str]:
    """The inventory up to a version. It comes in pieces, since it lists every file of every version."""
    held = [(sha256, content) for sha256, content in contents.items() if content.version <= head]
    facts = {"id": layout.ocfl_id(history), "type": type_uri("1.1"), "digestAlgorithm": "sha512", "head": f"v{head}"}
    yield "{" + _members(facts, 1) + ',\n  "manifest": '
    yield from _paths_by_digest(((content.sha512, [content.path]) for _, content in held), 1)
    yield ',\n  "fixity": {\n    "sha256": '
    yield from _paths_by_digest(((sha256, [content.path]) for sha256, content in held), 2)
    yield '\n  },\n  "versions": {'
    for number, (version, state) in enumerate(islice(layout.states(history), head), 1):
        paths: dict[str, list[str]] = {}
        for path, sha256 in sorted(state.items()):
            paths.setdefault(contents[sha256].sha512, []).append(path)
        yield f'{"," * (number > 1)}\n    "v{number}": {{{_members(version_facts(version), 3)},\n      "state": '
        yield from _paths_by_digest(paths.items(), 3)
        yield "\n    }"
    yield "\n  }\n}\n"


def _members(facts: Mapping[str, object], depth: int) -> str:
    return ",".join(f'\n{"  " * depth}"{key}": {_encode(value)}' for key, value in facts.items())


def _paths_by_digest(entries: Iterable[tuple[str, list[str]]], depth: int) -> Iterator[str]:
    yield "{"
    for at, (digest, paths) in enumerate(entries):
        yield f'{"," * (at > 0)}\n{"  " * (depth + 1)}"{digest}": [{", ".join(map(_encode, paths))}]'
    yield f"\n{'  ' * depth}}}"
