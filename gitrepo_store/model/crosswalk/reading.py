"""What the vocabularies' readers share."""

from collections.abc import Iterator, Mapping

from ..fields import Field
from ..xml import XML_LANG, Element, text_of


def found(parent: Element, path: str) -> list[Element]:
    """The elements at a path, in any namespace, since most vocabularies have had several or are used without."""
    return parent.findall("/".join(f"{{*}}{step}" if step not in ("", ".") else step for step in path.split("/")))


def words(element: Element) -> str:
    return " ".join(text_of(element).split())


def first(parent: Element, *paths: str) -> str:
    """The first text at any of the paths."""
    return next((text for path in paths for each in found(parent, path) if (text := words(each))), "")


def mapped(parent: Element, names: Mapping[str, str]) -> Iterator[Field]:
    """A field for each element. `names` has the field's name by the element's path."""
    for path, name in names.items():
        yield from (Field(name, words(each), each.get(XML_LANG)) for each in found(parent, path))
