"""Formats values as FOXML's schema and Fedora's ingest rules allow. The history document has the exact ones."""

import hashlib
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from functools import cache
from urllib.parse import quote

from lxml import etree

from gitrepo_store.model.text import xml_safe

_LONGEST_ID, _LONGEST_LABEL, _LONGEST_OWNER = 64, 255, 64
_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
)
_MILLISECOND = timedelta(milliseconds=1)
_LAST_DATE = datetime.max.replace(microsecond=999000, tzinfo=UTC)


class Ids:
    """Hands out `xsd:ID`s. Datastreams and their versions share one scope."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def claim(self, wanted: str) -> str | None:
        """`wanted`, if it is a valid ID and free."""
        valid = re.fullmatch(r"[A-Za-z_][\w.-]*", wanted, re.ASCII) or (
            not wanted.isascii() and re.fullmatch(r"\S+", wanted) and _is_a("NCName", wanted)
        )
        if not valid or len(wanted) > _LONGEST_ID or wanted in self._taken:
            return None
        self._taken.add(wanted)
        return wanted

    def derive(self, name: str) -> str:
        """An ID that recalls `name`, with room for the number of a version."""
        stem = re.sub(r"^(?![A-Za-z_])|[^\w.-]", "_", name.rpartition("/")[2][-44:], flags=re.ASCII)
        digest = name.encode("utf-8", "surrogatepass")
        while True:
            digest = hashlib.sha256(digest).digest()
            if found := self.claim(f"{stem}-{digest[:4].hex()}"):
                return found


def escaped(text: str) -> str:
    return xml_safe(text).translate(_ESCAPES)


def attributes(values: Mapping[str, str | None]) -> str:
    return "".join(f' {name}="{escaped(value)}"' for name, value in values.items() if value is not None)


def label(text: str) -> str:
    text = xml_safe(text)[:_LONGEST_LABEL]
    while _length(text) > _LONGEST_LABEL:
        text = text[:-1]
    return text


def owner(text: str) -> str:
    """As many of the owners as fit. A name that was cut short might be someone else's."""
    while _length(text) > _LONGEST_OWNER:
        text = text.rpartition(",")[0]
    return text


def _length(text: str) -> int:
    """Fedora's search table counts in UTF-16 and in lower case, in which İ is two characters."""
    return len(xml_safe(text).lower().encode("utf-16-le")) // 2


def uri(text: str) -> str:
    """`text` if it is a valid `xsd:anyURI`, and otherwise escaped so that it is."""
    return text if _is_a("anyURI", text) else quote(text, safe="", errors="surrogatepass")


def url(text: str) -> str:
    """Fedora refuses a location that is no URL. Such a one is put below a host that cannot exist."""
    for spelling in (text, quote(text, safe="%/:?#&=@+,;", errors="surrogatepass")):
        if re.match("(?i)(https?|ftp)://|file:", spelling) and _is_a("anyURI", spelling):
            return spelling
    return "http://unresolved.invalid/" + quote(text, safe="", errors="surrogatepass")


def date(moment: datetime) -> str:
    """Fedora reads no finer fraction than milliseconds, and no zone but Z."""
    return moment.astimezone(UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def after(earlier: datetime | None, moment: datetime) -> datetime:
    """`moment` in milliseconds, moved past `earlier` if need be: of two equal dates, Fedora serves the first."""
    moment = moment.replace(microsecond=moment.microsecond // 1000 * 1000)
    return moment if earlier is None else max(moment, min(earlier, _LAST_DATE - _MILLISECOND) + _MILLISECOND)


def _is_a(kind: str, text: str) -> bool:
    if xml_safe(text) != text:
        return False
    element = etree.Element("value")
    element.text = text
    return bool(_schema(kind).validate(element))


@cache
def _schema(kind: str) -> etree.XMLSchema:
    schema = f'<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="value" type="{kind}"/></schema>'
    return etree.XMLSchema(etree.fromstring(schema))
