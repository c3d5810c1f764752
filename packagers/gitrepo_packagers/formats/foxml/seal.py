"""The datastreams that gitrepo adds to an export, and the seal by which an edit of any part is noticed.

An import takes the history from its document, so without the seal an edit elsewhere would be lost in silence.
"""

import hashlib
from collections.abc import Mapping

from lxml import etree

from gitrepo_store.errors import listing
from gitrepo_store.model.xml import Element, child_elements

from ..common.base64_xml import Document
from ..common.checksums import altered
from ..fedora.objects import FOXML

HISTORY, EXACT, SEAL = "gitrepo-history", "gitrepo-exact", "gitrepo-seal"
OWN_PREFIX = "urn:gitrepo:foxml:"
OWN_FORMAT = f"{OWN_PREFIX}1:"
PUBLIC_MARK = f"{{{OWN_FORMAT}}}public"
BINARY = f"{{{FOXML}}}binaryContent"


def seal_line(part: Element, contents: Mapping[Element, str]) -> str:
    """The digest and name of a child of the root. `contents` has the SHA-256 of each `binaryContent`.

    Prefixes, comments, indentation and the order of attributes do not count.
    """
    words: list[str] = []
    for element in part.iter(etree.Element):
        words.append(element.tag)
        if attributes := element.items():
            for attribute in sorted(attributes):
                words += attribute  # type: ignore[arg-type]
        text, children = element.text or "", 0
        if len(element):
            for child in element:
                text += child.tail or ""
                children += isinstance(child.tag, str)
        words += ("", contents.get(element) or text.strip(" \t\r\n"), str(children))
    digest = hashlib.sha256("\0".join(words).encode()).hexdigest()
    return f"{digest} {part.get('ID', 'objectProperties')}\n"


def check_seal(document: Document, seal: bytes) -> None:
    contents = {element: file.sha256 or "" for element, file in document.contents.items()}
    parts = [(seal_line(part, contents), part) for part in child_elements(document.root) if part.get("ID") != SEAL]
    sealed = seal.decode(errors="replace").splitlines(keepends=True)
    if sorted(sealed) == sorted(line for line, _ in parts):
        return
    expected = {line.partition(" ")[2].strip(): line for line in sealed}
    faults = []
    for line, part in parts:
        name = line.partition(" ")[2].strip()
        label = next((version.get("LABEL") for version in child_elements(part)), None)
        if (known := expected.pop(name, None)) != line:
            faults.append(f"{name}{f' ({label})' if label else ''} {'was changed' if known else 'was added'}")
    faults += (f"{name} is gone" for name in expected)
    raise altered(
        "This export was damaged or altered after gitrepo wrote it. Get a sound copy or, to import it as a plain "
        f"Fedora object, delete the datastreams {HISTORY}, {EXACT} and {SEAL}:{listing(faults)}",
        changes=tuple(faults),
    )
