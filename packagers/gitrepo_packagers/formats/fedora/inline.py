"""Inline XML: its bytes as a document of its own, and the digest that Fedora gives it."""

import hashlib
import re
from collections.abc import Iterator
from copy import deepcopy

from lxml import etree

from gitrepo_store.model.xml import Element, child_elements, split_tag

_XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"


def only_element(holder: Element | None) -> Element | None:
    """The root of what `holder` holds, if that is one XML document."""
    if holder is None or (holder.text or "").strip() or any((child.tail or "").strip() for child in holder):
        return None
    return roots[0] if len(roots := child_elements(holder)) == 1 else None


def inline_bytes(holder: Element) -> bytes:
    """What `holder` holds, as UTF-8."""
    parts = [_escaped(holder.text or "").strip().encode()]
    for child in holder:
        parts += [_serialised(detached(child)), _escaped(child.tail or "").strip().encode()]
    return b"".join(part + b"\n" for part in parts if part)


def detached(element: Element) -> Element:
    """A copy that declares the prefixes it uses, also those that only a value such as `xsi:type` names."""
    copy = deepcopy(element)
    copy.tail = None
    if not isinstance(element.tag, str):
        return copy
    outer = [prefix for prefix in element.nsmap.keys() - copy.nsmap.keys() if prefix]
    data = _serialised(copy)
    named = sorted(p for p in outer if re.search(rb"""[>"' ]%s:[^\s=]+[\s"'<]""" % re.escape(p.encode()), data))
    if named:
        declared = copy.nsmap | {prefix: element.nsmap[prefix] for prefix in named}
        wider = etree.Element(copy.tag, copy.attrib, nsmap=declared)  # type: ignore[arg-type]
        wider.text = copy.text
        wider.extend(copy)
        return wider
    return copy


def inline_digest(root: Element, algorithm: str) -> str:
    """Fedora hashes its own serialisation, with each line trimmed and the line ends dropped."""
    text = '<?xml version="1.0" encoding="UTF-8"?>' + "".join(_as_fedora_writes(root, {}))
    joined = "".join(line.strip(" \t") for line in text.split("\n"))
    return hashlib.new(algorithm, joined.encode(), usedforsecurity=False).hexdigest()


def _as_fedora_writes(element: Element, outer: dict[str | None, str]) -> Iterator[str]:
    scope = dict(element.nsmap)
    prefixes = {uri: prefix for prefix, uri in scope.items() if prefix} | {_XML_NAMESPACE: "xml"}
    attributes = {f"xmlns:{p}" if p else "xmlns": uri for p, uri in scope.items() if outer.get(p) != uri}
    for key, value in element.items():
        namespace, _, local = str(key).rpartition("}")
        attributes[f"{prefixes[namespace[1:]]}:{local}" if namespace else local] = str(value)
    name = ":".join(filter(None, (element.prefix, split_tag(element)[1])))
    quoted = {key: _escaped(value).replace('"', "&quot;") for key, value in attributes.items()}
    yield "<" + name + "".join(f' {key}="{value}"' for key, value in sorted(quoted.items()))
    if not element.text and not any(isinstance(child.tag, str) or child.tail for child in element):
        yield "/>"
        return
    yield ">" + _escaped(element.text or "")
    for child in element:
        if isinstance(child.tag, str):
            yield from _as_fedora_writes(child, scope)
        yield _escaped(child.tail or "")
    yield f"</{name}>"


def _serialised(element: Element) -> bytes:
    return etree.tostring(element, encoding="UTF-8", with_tail=False)


def _escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
