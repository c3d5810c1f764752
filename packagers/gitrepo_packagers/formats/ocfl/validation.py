"""Validating an object's folder against its inventories, and taking its content on the way."""

import hashlib
import re
from dataclasses import replace
from urllib.parse import quote

from gitrepo_store.packaging import File

from ...archives.reader import Archive, join
from ..base import ReadContext
from ..common.checksums import Spellings, check_foreign_digests, content_missing, hashlib_name, respelling
from .inventory import MUTABLE_HEAD, NAME, Inventory, invalid, invalid_message

DECLARATION = "0=ocfl_object_"
_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:\S+")


class OcflObject:
    """A valid object, with its content in the spool.

    inventory: the root's, or that of a mutable head, which Fedora 6 uses for changes since the last version.
    contents: each content by its digest in `inventory`, with the digests that it was first listed with.
    extras: the paths of the files that belong to no version, such as logs.
    warnings: what the specification advises against, by its code.
    """

    def __init__(self, archive: Archive, context: ReadContext) -> None:
        self._archive, self._context = archive, context
        self.warnings: dict[str, str] = {}
        self.extras: list[str] = []
        self._held: set[str] = set()
        self._declared: dict[str, dict[str, str]] = {}
        self._first_digests: dict[str, set[str]] = {}
        if NAME not in archive.children()[1]:
            raise invalid("E063", f"it has no {NAME}")
        self._root_data = archive.read(NAME)
        self.inventory = self._root = self._load("", self._root_data)
        self._check_root()
        self._check_versions()
        if "extensions" in archive.children()[0] and archive.has(name := join(MUTABLE_HEAD, NAME)):
            self._add_mutable_head(self._load(MUTABLE_HEAD, archive.read(name)))
        self._note_advice()
        self.contents = self._take_contents()

    def _load(self, folder: str, data: bytes) -> Inventory:
        inventory = Inventory(data, join(folder, NAME))
        self._check_sidecar(inventory.name, inventory.algorithm, data)
        return inventory

    def _check_sidecar(self, name: str, algorithm: str, data: bytes) -> None:
        folder, _, base = (sidecar := f"{name}.{algorithm}").rpartition("/")
        if base not in self._archive.children(folder)[1]:
            raise invalid("E058", f"it lacks {sidecar}")
        match = re.fullmatch(rb"([0-9A-Fa-f]+)[ \t]+inventory\.json\s*", self._archive.read(sidecar))
        if match is None:
            raise invalid("E061", f"{sidecar} is not a digest followed by {NAME}")
        if match[1].decode().lower() != hashlib.new(algorithm, data).hexdigest():
            raise invalid("E060", f"{name} does not match the digest in {sidecar}")

    def _check_root(self) -> None:
        folders, names = self._archive.children()
        root = self._root
        declaration = DECLARATION + root.specification
        if declaration not in names:
            raise invalid("E003", f"it lacks {declaration}, which the type of its inventory calls for")
        if self._archive.read(declaration) != f"{declaration[2:]}\n".encode():
            raise invalid("E007", f"{declaration} must hold the one line {declaration[2:]}")
        versions = {version.name for version in root.versions}
        if absent := versions.difference(folders):
            raise invalid("E046", f"it lacks the directory {min(absent)}")
        strays = set(folders) - versions - {"logs", "extensions"}
        if later := [name for name in strays if re.fullmatch(r"v\d+", name)]:
            raise invalid("E046", f"it has the directory {min(later)}, which its inventory does not list")
        if strays := strays | (set(names) - {declaration, NAME, f"{NAME}.{root.algorithm}"}):
            raise invalid("E001", f"{min(strays)!r} may not lie in its root")
        if "extensions" in folders:
            extensions, files = self._archive.children("extensions")
            if files:
                raise invalid("E067", f"the file {files[0]!r} may not lie in its extensions directory")
            if not all(re.match(r"\d{4}-", name) for name in extensions):
                self.warnings["W013"] = "an extension is not a registered one"
        for folder in sorted({"logs", "extensions"}.intersection(folders)):
            self.extras += self._archive.walk(folder)[0]

    def _check_versions(self) -> None:
        root, specification = self._root, ""
        for number, version in enumerate(root.versions, 1):
            folders, names = self._archive.children(version.name)
            self._list_content(version.name, folders)
            allowed = []
            if NAME in names:
                inventory = self._version_inventory(version.name, number)
                if inventory.specification < specification:
                    raise invalid("E103", f"{inventory.name} follows an older OCFL than the version before it")
                specification, allowed = inventory.specification, [NAME, f"{NAME}.{inventory.algorithm}"]
            else:
                self.warnings["W010"] = "a version has no inventory of its own"
            if strays := set(names).difference(allowed):
                raise invalid("E015", f"the file {min(strays)!r} may not lie in {version.name}")
        self._note_digests(root)

    def _list_content(self, version: str, folders: list[str]) -> None:
        for folder in folders:
            files, empty = self._archive.walk(join(version, folder))
            if folder != self._root.content_folder:
                self.warnings["W002"] = "a version has a directory beside its content"
                self.extras += files
            elif empty:
                raise invalid("E024", f"the directory {empty[0]!r} is empty")
            else:
                self._held.update(files)
                self.warnings |= {} if files else {"W003": "a content directory is empty"}

    def _version_inventory(self, folder: str, number: int) -> Inventory:
        data = self._archive.read(name := join(folder, NAME))
        if folder == self._root.head:
            if data != self._root_data:
                raise invalid("E064", f"{name} differs from the inventory in the root")
            self._check_sidecar(name, self._root.algorithm, data)
            return self._root
        inventory = self._load(folder, data)
        if len(inventory.versions) != number or inventory.head != folder:
            raise invalid("E040", f"{name} gives the head {inventory.head}")
        self._compare(inventory, self._root)
        self._note_digests(inventory)
        return inventory

    def _compare(self, earlier: Inventory, later: Inventory) -> None:
        if earlier.id != later.id:
            raise invalid("E037", f"{earlier.name} and {later.name} give different ids")
        if earlier.content_folder != later.content_folder:
            raise invalid("E019", f"{earlier.name} and {later.name} name different content directories")
        names = {version.name for version in earlier.versions}
        if odd := earlier.content_paths ^ {path for path in later.content_paths if path.partition("/")[0] in names}:
            raise invalid("E023", f"only one of {earlier.name} and {later.name} lists {min(odd)!r:.200}")
        # The algorithms may differ, so a content path links the digests.
        by_path = {path: digest for digest, paths in later.manifest.items() for path in paths}
        same = {digest: by_path[paths[0]] for digest, paths in earlier.manifest.items()}
        for old, new in zip(earlier.versions, later.versions, strict=False):
            state = {path: same[digest] for digest, paths in old.state.items() for path in paths}
            if state != {path: digest for digest, paths in new.state.items() for path in paths}:
                raise invalid("E066", f"{earlier.name} and {later.name} disagree on the state of {old.name}")
            if replace(old, state={}) != replace(new, state={}):
                self.warnings["W011"] = "inventories differ on a version's date, message or user; the last is used"

    def _add_mutable_head(self, head: Inventory) -> None:
        if len(head.versions) != len(self._root.versions) + 1:
            raise invalid("E040", f"{head.name} does not follow the last version")
        self._compare(self._root, head)
        self._note_digests(head)
        self._held.update(head.content_paths.intersection(self.extras))
        self.extras = [path for path in self.extras if not path.startswith(MUTABLE_HEAD.removesuffix("head"))]
        self.inventory = head
        self._context.warn(f"Its mutable head is imported as version {len(head.versions)}.")

    def _note_digests(self, inventory: Inventory) -> None:
        fresh = inventory.content_paths - self._declared.keys()
        for spelling, block in ((inventory.algorithm, inventory.manifest), *inventory.fixity.items()):
            if (algorithm := hashlib_name(spelling)) is None:
                self.warnings[f"{spelling!r:.40}"] = "this kind of fixity is not checked or kept"
                continue
            for digest, paths in block.items():
                for path in paths:
                    if self._declared.setdefault(path, {}).setdefault(algorithm, digest) != digest:
                        raise invalid("E092", f"its inventories give {path!r:.200} two different {algorithm} digests")
                    if path in fresh:
                        self._first_digests.setdefault(path, set()).add(algorithm)

    def _note_advice(self) -> None:
        inventory = self.inventory
        versions = inventory.versions
        advice = {
            "W001": (versions[0].name != "v1", "version numbers are padded"),
            "W004": (any("sha512" not in each for each in self._first_digests.values()), "sha512 is not used"),
            "W005": (not _URI.match(inventory.id), "the id is not a URI"),
            "W007": (any(v.message is None or v.user is None for v in versions), "a version has no message or user"),
            "W008": (any(v.user is not None and v.address is None for v in versions), "a user has no address"),
            "W009": (any(v.address and not _URI.match(v.address) for v in versions), "an address is not a URI"),
            "E102": (inventory.unknown_keys, f"the keys {inventory.unknown_keys!r:.200} are unknown and not kept"),
        }
        self.warnings |= {code: text for code, (applies, text) in advice.items() if applies}

    def _take_contents(self) -> dict[str, File]:
        entries = self._entries()
        contents = {}
        for digest, paths in self.inventory.manifest.items():
            copies = [self._take(path, entries[path]) for path in paths if path in entries]
            if len(copies) < len(paths):
                absent = next(path for path in paths if path not in entries)
                if not self._context.allow_missing:
                    problem = f"it lacks {absent!r:.200}. With --allow-missing it is imported without"
                    raise content_missing(invalid_message("E092", problem), [absent])
                self._context.warn(f"{absent!r} is absent{'' if copies else ', and is recorded as missing'}.")
            # Those that a later inventory added are checked but not kept, or they would change earlier versions.
            known = {**self._declared[paths[0]], **(copies[0].digests if copies else {})}
            digests = {name: known[name] for name in sorted(self._first_digests[paths[0]])}
            url = f"ocfl:{quote(paths[0], errors='backslashreplace')}"
            contents[digest] = replace(copies[0] if copies else File(storage="missing", url=url), digests=digests)
        return contents

    def _entries(self) -> dict[str, str]:
        """The file that holds each content path."""
        listed = self.inventory.content_paths
        entries, strays = {path: path for path in listed & self._held}, self._held - listed
        spellings = Spellings(lambda: strays)
        for path in sorted(listed - self._held):
            if entry := spellings.find(path):
                self._context.warn(respelling(path, entry, NAME))
                entries[path] = entry
        if strays := strays.difference(entries.values()):
            raise invalid("E023", f"the file {min(strays)!r} is not in its manifest")
        return entries

    def _take(self, path: str, entry: str) -> File:
        declared = self._declared[path]
        file = self._context.take(path, self._archive.chunks(entry), digests=declared)
        check_foreign_digests(self._context, file.digests, declared, path, "the OCFL inventory")
        return file
