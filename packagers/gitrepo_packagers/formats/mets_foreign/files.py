"""The content that a METS document lists: in the package, embedded, remote or absent."""

import re
from dataclasses import replace
from urllib.parse import unquote

from gitrepo_store import InputError
from gitrepo_store.model.media_types import guess_media_type
from gitrepo_store.model.xml import Element, child_elements
from gitrepo_store.packaging import File

from ..common.checksums import check_foreign_digests, digests_of
from .document import Mets, href_of, remote_url, standalone
from .incoming_version import IncomingVersion
from .package import possible_paths


class Files:
    """Fetches and checks the files that one METS document lists.

    scope: tells the absent files of one version from those of another.
    line_ends: accept, with a warning, text whose checksum is that of the same text with other line ends.
    """

    def __init__(
        self, mets: Mets, incoming: IncomingVersion, *, scope: str = "package", line_ends: bool = False
    ) -> None:
        self._mets, self._package, self._arrival = mets, mets.package, incoming
        self._scope, self._line_ends = scope, line_ends

    def fetch(self, element: Element, name: str = "") -> tuple[str, File]:
        """The path and content of a `file` or `mdRef`. `name` is its true name, if the metadata gives one."""
        mets, package = self._mets, self._package
        declared = mets.checksums(element)
        links = [each for each in (element, *mets.children(element, "FLocat")) if href_of(each)]
        entries = (package.locate(href_of(link), mets.folder, mets.name) for link in links)
        if entry := next(filter(None, entries), None):
            path = name or package.path_of(entry)
            file = self._checked(package.take(entry, path, dict(declared)), declared, element, entry)
        elif (embedded := self._embedded(element)) is not None:
            path = name or (href_of(links[0]).rpartition("/")[2] if links else "") or element.get("ID", "file")
            file = replace(self._checked(embedded, declared, element, path), media_type=guess_media_type(path))
        elif url := next(filter(None, map(remote_url, links)), None):
            last = re.split("[?#]", url)[0].partition("://")[2].partition("/")[2].rpartition("/")[2]
            path = name or unquote(last).replace("/", "_") or element.get("ID", "file")
            file = File(storage="external", url=url, media_type=guess_media_type(path), digests=dict(declared))
        else:
            href = href_of(links[0]) if links else element.get("ID", "file")
            wanted = possible_paths(re.sub("(?i)^file:(//)?", "", href), mets.folder)[0]
            package.taken.add(wanted)
            path = name or package.path_of(wanted)
            digests = {**(package.bag.declared.get(wanted, {}) if package.bag else {}), **dict(declared)}
            file = self._arrival.missing(package.path_of(wanted), path, digests, self._scope)
        return path, replace(file, media_type=" ".join(element.get("MIMETYPE", "").split()) or file.media_type)

    def linked_metadata(self) -> list[Element]:
        """Each mdRef to something that should lie in the package and was not taken as a file."""
        mets, package = self._mets, self._package
        found: dict[str, Element] = {}
        for each in mets.all("mdRef"):
            if (href := href_of(each)) and not remote_url(each):
                entry = package.locate(href, mets.folder, mets.name)
                if (entry or each.get("LOCTYPE") == "URL") and (
                    wanted := entry or possible_paths(href, mets.folder)[0]
                ) not in package.taken:
                    found.setdefault(wanted, each)
        return list(found.values())

    def groups(self, element: Element) -> list[Element]:
        """The groups and files around a file, the nearest first."""
        return list(element.iterancestors("{*}fileGrp", "{*}file"))

    def bundle(self, element: Element) -> str | None:
        return next(filter(None, (each.get("USE", "").strip() for each in (*self.groups(element), element))), None)

    def _embedded(self, element: Element) -> File | None:
        mets = self._mets
        for holder in (child for each in mets.children(element, "FContent") for child in child_elements(each)):
            if holder in mets.embedded:
                return mets.embedded[holder]
            for root in child_elements(holder):
                element.set("SIZE", "")  # serialising changes it
                return self._package.context.take("content.xml", standalone(root))
        return None

    def _checked(self, file: File, declared: list[tuple[str, str]], element: Element, entry: str) -> File:
        package, declarer = self._package, self._mets.name
        computed = package.with_digests(file, dict(declared))
        if any(computed.digests[name] != digest for name, digest in declared):
            if self._line_ends and self._has_other_line_ends(file, declared):
                package.context.warn(
                    f"{entry!r} has the checksum that {declarer} gives only with other line ends, so a tool has "
                    "converted them. It is kept as it is now."
                )
                return file
            for name, digest in declared:  # one by one, since METS and PREMIS may disagree
                check_foreign_digests(package.context, computed.digests, {name: digest}, entry, declarer)
            return computed
        file = computed
        size = element.get("SIZE", "").strip()
        if size.isdigit() and size.lstrip("0") != str(file.size).lstrip("0"):
            problem = f"{entry!r} has {file.size} bytes, but {declarer} gives {size:.40}."
            if not declared:
                raise InputError(f"{problem} Get a sound copy of the source.")
            package.context.warn(f"{problem} Its checksum is right.")
        return file

    def _has_other_line_ends(self, file: File, declared: list[tuple[str, str]]) -> bool:
        if file.storage != "blob" or b"\0" in (data := b"".join(self._package.content(file))):
            return False
        unix = data.replace(b"\r\n", b"\n")
        forms = (digests_of([form], dict(declared)) for form in (unix, unix.replace(b"\n", b"\r\n")))
        return any(all(digests[name] == digest for name, digest in declared) for digests in forms)
