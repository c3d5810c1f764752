"""Validating a bag while its files are taken, so that each is read once."""

import re
from collections.abc import Iterable, Iterator

from gitrepo_store import InputError
from gitrepo_store.errors import listing
from gitrepo_store.model.paths import to_bytes
from gitrepo_store.model.text import xml_safe
from gitrepo_store.packaging import File

from ...archives.reader import Archive, is_inside
from ..base import ReadContext
from ..common.checksums import Spellings, check_foreign_digests, content_missing, digests_of, hashlib_name, respelling
from . import tags

PAYLOAD = "data/"
MANIFEST = re.compile(r"(tag)?manifest-([^/]+)\.txt")


def is_bag(archive: Archive) -> bool:
    return archive.has("bagit.txt")


class Bag:
    """A bag whose structure is sound. `take` the files that you keep, then call `check_rest`.

    files, empty_folders: all that it holds, by path from its top, as `data/a.txt`.
    declared: the digests that its manifests give each payload and tag file, by hashlib's names.
    absent: the payload that it lists but lacks, with any URL from fetch.txt. Empty without `allow_missing`.
    info: the tags of `info_name`, which is bag-info.txt, or package-info.txt before 0.96.
    """

    def __init__(self, archive: Archive, context: ReadContext) -> None:
        self._archive, self._context = archive, context
        self.files, self.empty_folders = archive.walk()
        self._present = set(self.files)
        self._spellings = Spellings(lambda: self.files)
        self._held: dict[str, bytes] = {}
        self._sizes: dict[str, int] = {}
        self.declaration = tags.read_declaration(self.read("bagit.txt"))
        self.declared: dict[str, dict[str, str]] = {}
        self._read_manifests()
        self.absent = self._absent_payload()
        self.info_name = next(filter(None, map(self._tag_file, ("bag-info.txt", "package-info.txt"))), None)
        self.info = self._read_info(self.info_name) if self.info_name else []

    def read(self, entry: str) -> bytes:
        """A tag file, whole."""
        if entry not in self._held:
            self._held[entry] = self._archive.read(entry)
        return self._held[entry]

    @property
    def tag_files(self) -> list[str]:
        """Those that are kept. What the manifests say is kept with each file."""
        return [e for e in self.files if not (e.startswith(PAYLOAD) or e == "bagit.txt" or MANIFEST.fullmatch(e))]

    def take(self, entry: str, path: str | None = None, *, digests: Iterable[str] = ()) -> File:
        """`ReadContext.take`, checked against the manifests. The result has their digests, and any in `digests`."""
        declared = self.declared.get(entry, {})
        file = self._context.take(path or entry, self._chunks(entry), digests=sorted({*declared, *digests}))
        check_foreign_digests(self._context, file.digests, declared, entry, "the bag's manifest")
        self._sizes[entry] = file.size or 0
        return file

    def check_rest(self) -> None:
        """Check every listed file that was not taken, and then the payload's size."""
        for entry, declared in self.declared.items():
            if entry not in self._sizes and entry not in self.absent:
                computed = digests_of(self._chunks(entry), declared)
                check_foreign_digests(self._context, computed, declared, entry, "the bag's manifest")
        stated = next((value for label, value in self.info if label.lower() == "payload-oxum"), None)
        if stated is None or self.absent or self._context.mismatches:
            return
        sizes = [self._sizes.get(e) or self._archive.size(e) or 0 for e in self.files if e.startswith(PAYLOAD)]
        if [part.lstrip("0") or "0" for part in stated.split(".")] != [str(sum(sizes)), str(len(sizes))]:
            if not self._context.allow_mismatch:
                raise InputError(
                    f"{self.info_name} gives the Payload-Oxum {stated!r:.40}, but the payload has {sum(sizes)} bytes "
                    f"in {len(sizes)} files. If there is no sound copy, --allow-mismatch takes it as it is."
                )
            facts = {"path": PAYLOAD, "algorithm": "Payload-Oxum", "expected": xml_safe(stated[:100])}
            self._context.mismatches.append(facts | {"found": f"{sum(sizes)}.{len(sizes)}"})

    def _tag_file(self, name: str) -> str | None:
        """Windows and macOS let `Bag-Info.txt` pass for `bag-info.txt`."""
        return name if name in self._present else next((each for each in self.files if each.lower() == name), None)

    def _chunks(self, entry: str) -> Iterable[bytes]:
        return [self._held[entry]] if entry in self._held else self._archive.chunks(entry)

    def _text(self, entry: str) -> str:
        return tags.decode(self.read(entry), entry, self.declaration.encoding)

    def _read_info(self, name: str) -> tags.Tags:
        text = self._text(name)
        if re.search("[\udc80-\udcff]", text):
            self._context.warn(f"{name} is not UTF-8, as bagit.txt says it is. It is read as Windows-1252.")
            text = _as_windows(text)
        return tags.read_tags(text, name)

    def _read_manifests(self) -> None:
        listed: dict[str, set[str]] = {}
        for match in filter(None, map(MANIFEST.fullmatch, self._archive.children()[1])):
            if (algorithm := hashlib_name(match[2])) is None:
                self._context.warn(f"{match[0]} is not checked, since its algorithm is unknown.")
            elif match[1]:
                self._read_manifest(match[0], algorithm, payload=False)
            else:
                listed[match[0]] = self._read_manifest(match[0], algorithm, payload=True)
        if not listed:
            raise InputError("The bag has no payload manifest that can be checked, such as manifest-sha256.txt.")
        if not self.declaration.strict:  # the drafts ask only that some manifest list each file
            listed = {" or ".join(listed): set().union(*listed.values())}
        payload = {entry for entry in (*self.files, *self.declared) if entry.startswith(PAYLOAD)}
        for name, entries in listed.items():
            if unlisted := payload - entries:
                raise InputError(f"The bag has payload that is not in {name}:{_listing(unlisted)}")

    def _read_manifest(self, name: str, algorithm: str, *, payload: bool) -> set[str]:
        entries: set[str] = set()
        paths: set[str] = set()
        starred = False
        for path, digest in tags.read_manifest(self._text(name), name):
            if path.startswith("*") and path not in self._present:
                path, starred = path[1:], True
            entry = self._entry(path, name)
            if payload and not entry.startswith(PAYLOAD):
                raise InputError(f"{name} lists {path!r:.200}, which lies outside the folder data.")
            if not payload and entry not in self._present:
                raise InputError(f"{name} lists {path!r:.200}, which the bag lacks.")
            if self.declared.setdefault(entry, {}).setdefault(algorithm, digest) != digest:
                raise InputError(f"{name} lists {entry!r:.200} twice, with different checksums.")
            if path in paths and self.declaration.strict:
                raise InputError(f"{name} lists {entry!r:.200} twice, which BagIt 1.0 forbids.")
            if entry in entries:
                self._context.warn(f"{name} lists {entry!r} twice.")
            entries.add(entry)
            paths.add(path)
        if starred:
            self._context.warn(f"{name} has a '*' before its paths, as md5sum writes them.")
        return entries

    def _entry(self, path: str, declarer: str) -> str:
        """The file that a path means, or its likeliest reading if the bag has none."""
        if path in self._present and "%" not in path:
            return path
        names = tags.possible_paths(path.removeprefix("./"), strict=self.declaration.strict)
        if not is_inside(names[0]):
            raise InputError(f"{declarer} lists {path!r:.200}, which is not a plain path inside the bag.")
        if exact := next((name for name in _as_tools_write(names) if name in self._present), None):
            return exact
        for name in names:
            if entry := self._spellings.find(name):
                self._context.warn(respelling(name, entry, declarer))
                return entry
        return names[0]

    def _absent_payload(self) -> dict[str, str | None]:
        fetch = tags.read_fetch(self._text("fetch.txt")) if "fetch.txt" in self._present else ()
        urls = {self._entry(path.removeprefix("/"), "fetch.txt"): url for path, url in fetch}
        if unlisted := urls.keys() - self.declared.keys():
            raise InputError(f"fetch.txt lists files that no manifest does:{_listing(unlisted)}")
        absent = {entry: urls.get(entry) for entry in self.declared if entry not in self._present}
        if absent and not self._context.allow_missing:
            note = "gitrepo never follows fetch.txt. " if any(absent.values()) else ""
            raise content_missing(
                f"The bag lacks files that its manifest lists. {note}Complete it, or pass --allow-missing to "
                f"record them as missing:{_listing(absent)}",
                sorted(absent),
            )
        for entry in absent:
            self._context.warn(f"{entry!r} is not in the bag, and is recorded as missing.")
        return absent


def _as_tools_write(names: list[str]) -> Iterator[str]:
    """The names themselves, and then what a careless tool may have meant by them."""
    yield from names
    for name in names:
        yield name + "\r"  # macOS's Icon\r, not escaped, so that its CR was taken for the line's end
        yield from (name.rstrip(), name.replace("\\", "/"), _as_windows(name))


def _as_windows(text: str) -> str:
    return to_bytes(text).decode("cp1252", "replace")


def _listing(entries: Iterable[str]) -> str:
    return listing([repr(entry) for entry in sorted(entries)])
