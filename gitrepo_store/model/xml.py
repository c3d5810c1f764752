"""Parsing and writing XML. No entity, DTD or URL is ever loaded."""

import re
from collections.abc import Callable, Iterator
from functools import partial

from lxml import etree

from ..errors import InputError, out_of_memory
from .limits import Limits
from .text import marked_encoding

XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
Element = etree._Element
_NO_MEMORY = 2  # libxml2's XML_ERR_NO_MEMORY


def parse_xml(data: bytes, name: str, limits: Limits | None = None) -> Element:
    """The root element of a whole document. `name` is for the error message."""
    limits = limits or Limits()
    if len(data) > limits.xml_size:
        raise limits.exceeded("xml_size", name)
    data, encoding = _as_saved(data, name)
    parser = etree.XMLParser(encoding=encoding, resolve_entities=False, load_dtd=False, no_network=True, huge_tree=True)
    try:
        root = etree.fromstring(data, parser)
    except (etree.XMLSyntaxError, ValueError) as error:
        check_resources(error, name, limits)
        raise InputError(
            f"{name} is not well-formed XML: {getattr(error, 'msg', error)}", code="malformed-xml"
        ) from None
    if next(root.iter(etree.Entity), None) is not None:
        raise InputError(f"{name} uses an entity from a DTD, which is never loaded. Write the text out.")
    if data.count(b"<") > limits.xml_depth:
        _check_depth(root, name, limits)
    return root


def check_resources(error: Exception, name: str, limits: Limits) -> None:
    """Raise if the parser stopped for want of memory or depth, which it reports as it does bad syntax."""
    if getattr(error, "code", None) == _NO_MEMORY:
        raise out_of_memory(name) from None
    if "depth" in str(error).lower():
        raise limits.exceeded("xml_depth", name) from None


def serialise_xml(root: Element) -> bytes:
    """A record as indented UTF-8."""
    etree.indent(root)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root, encoding="UTF-8") + b"\n"


def split_tag(element: Element) -> tuple[str, str]:
    """An element's namespace and local name."""
    namespace, _, local = element.tag.rpartition("}")
    return namespace[1:], local


def child_elements(parent: Element) -> list[Element]:
    return [child for child in parent if isinstance(child.tag, str)]


def text_of(element: Element) -> str:
    return (element.text or "") if len(element) == 0 else str(element.xpath("string()"))


def nodes_of(root: Element) -> list[Element]:
    """Every element, comment and instruction of the document, in order."""
    return [*reversed(list(root.itersiblings(preceding=True))), *root.iter(), *root.itersiblings()]


def strings_of(root: Element) -> Iterator[tuple[str, Callable[[str], None]]]:
    """Each attribute's value and each text of a document, empty ones too, with what sets it."""
    for node in nodes_of(root):
        for name, value in sorted(node.items()) if isinstance(node.tag, str) else ():
            yield str(value), partial(node.set, name)
        for part in ("text", "tail"):
            yield getattr(node, part) or "", partial(setattr, node, part)


def _as_saved(data: bytes, name: str) -> tuple[bytes, str | None]:
    # An editor that saves in another encoding adds its mark, but leaves the declaration as it was.
    encoding = marked_encoding(data)
    if encoding is None:
        data = data.lstrip()
        return data, "utf-8" if re.match(rb"<\?xml[^>]*encoding=.(?i:utf-16)", data) else None
    try:
        return data.decode(encoding).lstrip().encode(), "utf-8"
    except UnicodeError:
        raise InputError(f"{name} begins as {encoding} but does not go on so. It may be cut short.") from None


def _check_depth(root: Element, name: str, limits: Limits) -> None:
    level = [root]
    for _ in range(limits.xml_depth):
        level = [child for element in level for child in element]
        if not level:
            return
    raise limits.exceeded("xml_depth", name)
