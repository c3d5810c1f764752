"""One inventory, checked by itself. Codes such as E036 are those of the OCFL validation code list."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from gitrepo_store import InputError
from gitrepo_store.model.times import parse_time

from ...archives.reader import is_inside

T = TypeVar("T")
NAME = "inventory.json"
SPECIFICATIONS = ("1.0", "1.1")
MUTABLE_HEAD = "extensions/0005-mutable-head/head"
_DIGEST_LENGTHS = {"sha512": 128, "sha256": 64}
_KEYS = {"id", "type", "digestAlgorithm", "head", "contentDirectory", "fixity", "manifest", "versions"}
_MOMENT = r"\d{4}-\d\d-\d\d[Tt]\d\d:\d\d:\d\d(\.\d+)?([Zz]|[+-]\d\d:\d\d)"
_KINDS: dict[type, str] = {str: "text", dict: "a JSON object"}


@dataclass(frozen=True)
class OcflVersion:
    """One version in an inventory. `state` gives the logical paths that have each digest."""

    name: str
    created: datetime
    message: str | None
    user: str | None
    address: str | None
    state: dict[str, list[str]]


def invalid(code: str, problem: str) -> InputError:
    return InputError(invalid_message(code, problem), facts={"ocfl_code": code})


def invalid_message(code: str, problem: str) -> str:
    return f"This is not a valid OCFL object ({code}): {problem}."


def type_uri(specification: str) -> str:
    return f"https://ocfl.io/{specification}/spec/#inventory"


class Inventory:
    """A parsed and checked inventory.

    `name` is its path in the object. Digests are in lower case.

    manifest: the content paths that have each digest. fixity: the same, for each further algorithm.
    """

    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        facts = self._parse(data)
        self.id = self._get(facts, "id", str, "E036")
        if not self.id or re.search("[\ud800-\udfff]", self.id):
            raise self._invalid("E037", "has an id that is empty or not Unicode")
        stated = self._get(facts, "type", str, "E036")
        self.specification = next((each for each in SPECIFICATIONS if stated == type_uri(each)), "")
        if not self.specification:
            raise self._invalid("E038", f"has the type {stated!r:.100}, which is not that of OCFL 1.0 or 1.1")
        self.algorithm = self._get(facts, "digestAlgorithm", str, "E036")
        if self.algorithm not in _DIGEST_LENGTHS:
            raise self._invalid("E025", f"uses {self.algorithm!r:.40}, where OCFL allows sha512 and sha256")
        self.content_folder = self._get({"contentDirectory": "content"} | facts, "contentDirectory", str, "E017")
        if "/" in self.content_folder or not is_inside(self.content_folder):
            raise self._invalid("E017", f"names the content directory {self.content_folder!r:.100}")
        self.unknown_keys = sorted(facts.keys() - _KEYS)
        self.manifest = self._paths_by_digest(self._get(facts, "manifest", dict, "E041"), "manifest", "E096")
        blocks = self._get(facts, "versions", dict, "E041")
        self.versions = [self._version(name, blocks, facts["manifest"]) for name in self._version_names(blocks)]
        self.head = self.versions[-1].name
        if self._get(facts, "head", str, "E040") != self.head:
            raise self._invalid("E040", f"gives the head {facts['head']!r:.40}, but its last version is {self.head}")
        self.content_paths = {path for paths in self.manifest.values() for path in paths}
        self._check_manifest()
        self.fixity = self._fixity(self._get({"fixity": {}} | facts, "fixity", dict, "E056"))

    def _parse(self, data: bytes) -> dict[str, Any]:
        try:
            facts = json.loads(data, object_pairs_hook=self._unique)
        except (ValueError, RecursionError) as error:
            raise self._invalid("E033", f"is not valid JSON: {error}") from None
        if not isinstance(facts, dict):
            raise self._invalid("E033", "is not a JSON object")
        return facts

    def _unique(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        facts = dict(pairs)
        if len(facts) != len(pairs):  # otherwise the last would silently hide the first
            raise self._invalid("E033", "has the same key twice in one JSON object")
        return facts

    def _get(self, facts: dict[str, Any], key: str, kind: type[T], code: str, where: str = "") -> T:
        value = facts.get(key)
        if not isinstance(value, kind):
            problem = f"has a {key!r:.40} that is not {_KINDS[kind]}" if key in facts else f"lacks {key!r}"
            raise self._invalid(code, problem + (where and f" in {where}"))
        return value

    def _paths_by_digest(self, block: dict[str, Any], where: str, code: str) -> dict[str, list[str]]:
        for digest, paths in block.items():
            if not (isinstance(paths, list) and paths and all(isinstance(path, str) for path in paths)):
                raise self._invalid(code, f"has no list of paths for {digest!r:.130} in its {where}")
        lowered = {digest.lower(): paths for digest, paths in block.items()}
        if len(lowered) != len(block):
            raise self._invalid(code, f"has a digest twice, in different case, in its {where}")
        return lowered

    def _version_names(self, blocks: dict[str, Any]) -> list[str]:
        if not blocks:
            raise self._invalid("E008", "has no version")
        first = next((name for name in blocks if re.fullmatch("v0*1", name)), None)
        if first is None:
            raise self._invalid("E009", "has no version 1")
        names = [f"v{number:0{len(first) - 1}}" for number in range(1, len(blocks) + 1)]
        if absent := next((name for name in names if name not in blocks), None):
            raise self._invalid("E010", f"skips the version {absent}, or pads its number differently")
        if first != "v1" and not names[-1].startswith("v0"):
            raise self._invalid("E011", f"pads its version numbers, but {names[-1]} does not begin with a zero")
        return names

    def _version(self, name: str, blocks: dict[str, Any], manifest: dict[str, Any]) -> OcflVersion:
        block = self._get(blocks, name, dict, "E047")
        created = self._get(block, "created", str, "E048", name)
        try:
            moment = parse_time(created) if re.fullmatch(_MOMENT, created) else None
        except InputError:
            moment = None
        if moment is None:
            raise self._invalid("E049", f"dates {name} {created!r:.60}, which is no time to the second with a zone")
        message = self._get(block, "message", str, "E094", name) if "message" in block else None
        user = address = None
        if "user" in block:
            person = self._get(block, "user", dict, "E054", name)
            user = self._get(person, "name", str, "E054", f"the user of {name}")
            address = self._get(person, "address", str, "E054", name) if "address" in person else None
        stated = self._get(block, "state", dict, "E048", name)
        if strays := stated.keys() - manifest.keys():
            raise self._invalid("E050", f"has the digest {min(strays)!r:.130} in {name}, but not in its manifest")
        state = self._paths_by_digest(stated, f"state of {name}", "E050")
        self._check_paths((path for paths in state.values() for path in paths), f"state of {name}", "E052", "E095")
        return OcflVersion(name, moment, message, user, address, state)

    def _check_paths(self, listed: Iterable[str], where: str, malformed: str, clashing: str) -> None:
        paths: set[str] = set()
        folders = {""}
        for path in listed:
            if not is_inside(path):
                raise self._invalid(malformed, f"has {path!r:.200} in its {where}, which is not a plain relative path")
            if path in paths:
                raise self._invalid(clashing, f"has {path!r:.200} twice in its {where}")
            paths.add(path)
            if len(path) <= 2**16:  # a longer one is past every limit, and would make this quadratic
                while (path := path.rpartition("/")[0]) not in folders:
                    folders.add(path)
        if both := paths & folders:
            raise self._invalid(clashing, f"has {min(both)!r:.200} as a file and as a folder in its {where}")

    def _check_manifest(self) -> None:
        self._check_paths((path for paths in self.manifest.values() for path in paths), "manifest", "E099", "E101")
        form = re.compile(f"[0-9a-f]{{{_DIGEST_LENGTHS[self.algorithm]}}}")
        if wrong := [digest for digest in self.manifest if not form.fullmatch(digest)]:
            raise self._invalid("E025", f"has {wrong[0]!r:.130} in its manifest, which is no {self.algorithm} digest")
        names = {version.name for version in self.versions}
        for path in sorted(self.content_paths):
            version, _, rest = path.partition("/")
            staged = self.name.startswith(MUTABLE_HEAD) and path.startswith(f"{MUTABLE_HEAD}/{self.content_folder}/")
            if not (staged or (version in names and rest.startswith(f"{self.content_folder}/"))):
                raise self._invalid("E042", f"lists {path!r:.200}, which is in no version's content directory")
        if unused := set(self.manifest).difference(*(version.state for version in self.versions)):
            raise self._invalid("E107", f"lists {self.manifest[min(unused)][0]!r:.200}, which no version holds")

    def _fixity(self, blocks: dict[str, Any]) -> dict[str, dict[str, list[str]]]:
        fixity = {
            name: self._paths_by_digest(self._get(blocks, name, dict, "E057"), f"{name!r:.40} fixity", "E097")
            for name in blocks
        }
        listed = {path for block in fixity.values() for paths in block.values() for path in paths}
        if strays := listed - self.content_paths:
            raise self._invalid("E057", f"gives fixity for {min(strays)!r:.200}, which is not in its manifest")
        return fixity

    def _invalid(self, code: str, problem: str) -> InputError:
        return invalid(code, f"{self.name} {problem}")
