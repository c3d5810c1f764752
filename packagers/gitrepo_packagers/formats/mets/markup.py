"""XML as text. A document for 100,000 files is streamed, since its tree would not fit in memory."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

from gitrepo_store import Field
from gitrepo_store.model.fields import DIM
from gitrepo_store.model.text import xml_safe

METS = "http://www.loc.gov/METS/"
XLINK = "http://www.w3.org/1999/xlink"
XSI = "http://www.w3.org/2001/XMLSchema-instance"
ROOT_ATTRIBUTES = (
    f'xmlns="{METS}" xmlns:xlink="{XLINK}" xmlns:xsi="{XSI}" '
    f'xsi:schemaLocation="{METS} http://www.loc.gov/standards/mets/mets.xsd"'
)
_MARKUP = re.compile('[&<>"]')
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTE = _IN_TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
_PIECE = 2**16


def text(value: str) -> str:
    return value if _is_plain(value) else xml_safe(value).translate(_IN_TEXT)


def attributes(values: Mapping[str, object]) -> str:
    """Each with a space before it. One that is None or empty is left out."""
    return "".join([f' {name}="{_quoted(str(value))}"' for name, value in values.items() if value not in (None, "")])


def element(name: str, content: str = "", /, **values: object) -> str:
    """`content` is markup already."""
    return f"<{name}{attributes(values)}{_rest(name, content)}"


def link(name: str, kind: str, href: str, /, **values: object) -> str:
    """An FLocat, mdRef or mptr."""
    return f'<{name} LOCTYPE="{kind}"{attributes(values)} xlink:href="{_quoted(href)}"/>'


def section(name: str, identifier: str, kind: str, content: str, *, other: bool = False) -> str:
    """A metadata section that wraps XML. `other` says that METS's own list of types lacks `kind`."""
    types = f'MDTYPE="OTHER" OTHERMDTYPE="{kind}"' if other else f'MDTYPE="{kind}"'
    return f'<{name} ID="{identifier}"><mdWrap {types}><xmlData>\n{content}\n</xmlData></mdWrap></{name}>\n'


def dim(fields: Iterable[Field], dspace_type: str | None = None) -> str:
    """Fields in DSpace's own format."""
    content = "".join(f"\n<{_field(f.name, f.language)}" + _rest("dim:field", text(f.value)) for f in fields)
    return f'<dim:dim xmlns:dim="{DIM}"{attributes({"dspaceType": dspace_type})}' + _rest("dim:dim", content)


def encoded(parts: Iterable[str]) -> Iterator[bytes]:
    """Many short strings as fewer, longer chunks of UTF-8."""
    held: list[str] = []
    length = 0
    for part in parts:
        held.append(part)
        length += len(part)
        if length >= _PIECE:
            yield "".join(held).encode()
            held, length = [], 0
    yield "".join(held).encode()


@lru_cache(maxsize=1024)
def _field(name: str, language: str | None) -> str:
    parts = dict(zip(("mdschema", "element", "qualifier"), name.split(".", 2), strict=False))
    return "dim:field" + attributes({**parts, "lang": language})


def _rest(name: str, content: str) -> str:
    return f">{content}</{name}>" if content else "/>"


def _quoted(value: str) -> str:
    return value if _is_plain(value) else xml_safe(value).translate(_IN_ATTRIBUTE)


def _is_plain(value: str) -> bool:
    return value.isprintable() and not _MARKUP.search(value)
