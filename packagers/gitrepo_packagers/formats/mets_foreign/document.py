"""A METS document of version 1 or 2, as its metadata sections and its files."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from lxml import etree

from gitrepo_store import InputError
from gitrepo_store.model.times import parse_time
from gitrepo_store.model.xml import Element, child_elements, parse_xml, split_tag, text_of

from ...archives.reader import join
from ..base import Candidate, Root, root_element
from ..common.base64_xml import parse_document
from ..common.checksums import hashlib_name
from ..mets.markup import METS, XLINK
from .package import ManifestLocation, Package

_NAMESPACES = (METS, f"{METS}v2")
_SECTIONS = ("dmdSec", "techMD", "rightsMD", "sourceMD", "digiprovMD", "md")
_XML_KINDS = re.compile("PREMIS|METSRIGHTS|MODS|DC$|DIM|EPDCX", re.IGNORECASE)
_REMOTE = re.compile(r"(?!file:)[a-z][a-z0-9+.-]+://|(urn|doi|hdl|ark|info):", re.IGNORECASE)
_SCHEMES = {"HANDLE": "hdl:", "DOI": "doi:", "ARK": "ark:", "URN": "urn:"}
_MANIFEST_NAME = re.compile(r"mets(\.[0-9a-f-]{36})?\.xml", re.IGNORECASE)


class Section(NamedTuple):
    """One metadata section.

    use: the element's name in METS 1. kind: the metadata's type, in upper case. content: its XML, if at hand.

    unread: the name of XML that it should have, and that is absent or malformed.
    text: what stands in place of XML: plain text, or the address of a remote record.
    """

    use: str
    kind: str
    content: list[Element]
    unread: str = ""
    text: str = ""


class Mets:
    """A parsed METS document.

    `original` is the document as it came. Metadata that it links to within the package is read too.
    """

    def __init__(self, package: Package, entry: str) -> None:
        self.package, self.folder, self.name = package, entry.rpartition("/")[0], package.path_of(entry)
        self.original = package.take(entry, "mets.xml")
        start = root_element(package.content(self.original))
        if start is None or not is_mets(start):
            raise InputError(f"{self.name} is not a METS document.")
        self._prefix = f"{{{start.namespace}}}"
        self.root, self.embedded = parse_document(
            package.content(self.original), self.name, package.context, f"{self._prefix}binData"
        )
        self._by_id = {each.get("ID"): each for each in self.all("amdSec", "mdGrp", *_SECTIONS)}
        self._sections: dict[Element, Section] = {}

    def all(self, *names: str, below: Element | None = None) -> Iterator[Element]:
        """The document's own elements with these names, and not those of a METS document that it wraps."""
        wanted = {self._prefix + name for name in names}
        waiting = child_elements(self.root if below is None else below)[::-1]
        while waiting:
            element = waiting.pop()
            if element.tag in wanted:
                yield element
            if element.tag != f"{self._prefix}xmlData" and len(element):
                waiting += child_elements(element)[::-1]

    def children(self, parent: Element, name: str) -> list[Element]:
        return parent.findall(self._prefix + name)

    @property
    def top(self) -> Element | None:
        """The division that stands for the whole object: the first of a logical map, or else of the first map."""
        maps = sorted(self.all("structMap"), key=lambda each: each.get("TYPE", "").upper() != "LOGICAL")
        typed = [each for each in maps if each.get("LABEL") != "Parent"]
        return next((div for each in typed for div in self.children(each, "div")), None)

    @property
    def date(self) -> datetime | None:
        headers = self.children(self.root, "metsHdr")
        return first_time(header.get(name) for header in headers for name in ("LASTMODDATE", "CREATEDATE"))

    @property
    def agent(self) -> str:
        """The name of its creator, or else of any other agent."""
        agents = sorted(self.all("agent"), key=lambda each: each.get("ROLE") != "CREATOR")
        names = (" ".join(text_of(name).split()) for agent in agents for name in self.children(agent, "name"))
        return next(filter(None, names), "")

    def sections(self, *owners: Element | None) -> list[Section]:
        """The metadata that these elements point to, without what is marked as superseded."""
        return [self.section(each) for each in self.linked(*owners) if each.get("STATUS") != "superseded"]

    def linked(self, *owners: Element | None) -> list[Element]:
        ids = (
            each for owner in owners if owner is not None for name in ("DMDID", "ADMID", "MDID")
            for each in owner.get(name, "").split()
        )  # fmt: skip
        groups = (self._by_id[each] for each in ids if each in self._by_id)
        return [
            section
            for group in groups
            for section in ([group] if split_tag(group)[1] in _SECTIONS else self.all(*_SECTIONS, below=group))
        ]

    def unlinked(self) -> list[Section]:
        """The metadata that nothing points to, which can only be about the whole."""
        linked = set(self.linked(*self.all("div", "file", "fileGrp", "area", "stream")))
        free = (each for each in self.all(*_SECTIONS) if each not in linked and each.get("STATUS") != "superseded")
        return [self.section(each) for each in free]

    def section(self, element: Element) -> Section:
        if element not in self._sections:
            use = split_tag(element)[1]
            use = {"DESCRIPTIVE": "dmdSec", "RIGHTS": "rightsMD"}.get(element.get("USE", ""), use)
            holders = [*self.children(element, "mdWrap"), *self.children(element, "mdRef")]
            kind = next((each.get("OTHERMDTYPE") or each.get("MDTYPE", "") for each in holders), "")
            content = next(filter(None, map(self._xml, holders)), [])
            unread = "" if content else next(filter(None, map(self._promised_xml, holders)), "")
            said = (remote_url(each) or " ".join(map(text_of, self.children(each, "xmlData"))) for each in holders)
            text = "" if content else " ".join(" ".join(said).split())
            self._sections[element] = Section(use, kind.upper(), content, unread, text)
        return self._sections[element]

    def checksums(self, element: Element) -> list[tuple[str, str]]:
        """What a file or an mdRef declares, itself and through PREMIS, by hashlib's names."""
        stated = [(element.get("CHECKSUMTYPE", ""), element.get("CHECKSUM", ""))]
        objects = list(within(self.sections(element), "object"))
        for fixity in objects[0].iter("{*}fixity") if len(objects) == 1 else ():  # more describe other files too
            stated.append((value(fixity, "messageDigestAlgorithm"), value(fixity, "messageDigest")))
        known = []
        for spelling, digest in stated:
            if digest.strip() and (name := hashlib_name(spelling)):
                known.append((name, digest.strip().lower()))
            elif digest.strip():
                owner = element.get("ID") or href_of(element)
                self.package.context.warn(f"A checksum of {owner} is not checked: its type {spelling!r} is unknown.")
        return list(dict.fromkeys(known))

    def _promised_xml(self, holder: Element) -> str:
        """Its name, if it embeds XML or links to some in the package. A licence or a remote record is neither."""
        href, kind = href_of(holder), holder.get("OTHERMDTYPE") or holder.get("MDTYPE", "")
        if not (_XML_KINDS.match(kind) or href.lower().endswith(".xml")):
            return ""
        if self.children(holder, "binData"):
            return f"the embedded {kind}"
        is_file = holder.get("LOCTYPE") == "URL" or href.lower().endswith(".xml")  # and no catalogue's number
        return href if not remote_url(holder) and (is_file or self.package.locate(href, self.folder, self.name)) else ""

    def _xml(self, holder: Element) -> list[Element]:
        for wrapper in self.children(holder, "xmlData"):
            return child_elements(wrapper)
        package, limits = self.package, self.package.context.limits
        file = next((self.embedded[each] for each in self.children(holder, "binData")), None)
        if file is None and (href := href_of(holder)) and (entry := package.locate(href, self.folder, self.name)):
            data = package.read(entry) if root_element(package.archive.chunks(entry)) else b""
        else:
            data = b"".join(package.content(file)) if file and (file.size or 0) <= limits.xml_size else b""
        try:
            return [parse_xml(data, self.name, limits)] if data else []
        except InputError:  # a licence or a MARC record, say; it is kept all the same
            return []


def is_mets(root: Root | None) -> bool:
    return root is not None and root.name == "mets" and root.namespace in _NAMESPACES


def find_mets(candidate: Candidate, folder: str = "") -> tuple[ManifestLocation, Root] | None:
    """The candidate if it is METS, or else the document with the usual name in one of its folders."""
    if candidate.archive is None:
        found = [("", candidate.root)]
    elif candidate.archive.has("dublin_core.xml") and candidate.archive.has("contents"):
        return None  # METS is just one of the files of a Simple Archive item
    else:
        names = filter(_MANIFEST_NAME.fullmatch, candidate.archive.children(folder)[1])
        found = [(join(folder, name), candidate.root_of(join(folder, name))) for name in names]
    documents = [
        (ManifestLocation(candidate.path, candidate.name, e), root) for e, root in found if root and is_mets(root)
    ]
    return documents[0] if len(documents) == 1 else None


def has_usual_name(entry: str) -> bool:
    return bool(_MANIFEST_NAME.fullmatch(entry))


def href_of(element: Element) -> str:
    return element.get(f"{{{XLINK}}}href") or element.get("LOCREF") or element.get("href") or ""


def remote_url(link: Element) -> str | None:
    href = href_of(link).strip()
    scheme = _SCHEMES.get(link.get("LOCTYPE", ""))
    return href if _REMOTE.match(href) else scheme and scheme + href


def within(sections: Iterable[Section], name: str) -> Iterator[Element]:
    """The elements with a name, in any namespace, since PREMIS and others have had several."""
    return (found for section in sections for root in section.content for found in root.iter(f"{{*}}{name}"))


def value(parent: Element, name: str) -> str:
    """The text of the first element with a name below `parent`."""
    return next((text_of(each).strip() for each in parent.iter(f"{{*}}{name}")), "")


def standalone(element: Element) -> bytes:
    """Wrapped XML as a document. It keeps every namespace in scope, since attribute values may use one."""
    body = etree.tostring(element, encoding="UTF-8", with_tail=False, xml_declaration=False)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + body + b"\n"


def first_time(texts: Iterable[str | None]) -> datetime | None:
    """The first that is a date."""
    for text in filter(None, texts):
        try:
            return parse_time(text)
        except InputError:
            continue
    return None
