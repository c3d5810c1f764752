"""Typed links, as the Link header, link sets and TimeMaps write them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple


class Link(NamedTuple):
    """`url` is escaped already, and no other part holds a depositor's text."""

    url: str
    rel: str
    type: str | None = None
    more: Mapping[str, str] = {}

    def __str__(self) -> str:
        attributes = {"rel": self.rel, "type": self.type, **self.more}
        return f"<{self.url}>" + "".join(f'; {name}="{value}"' for name, value in attributes.items() if value)


def link_header(links: Iterable[Link]) -> str:
    return ", ".join(map(str, links))


def link_document(links: Iterable[Link]) -> str:
    return ",\n".join(map(str, links)) + "\n"
