"""The tags of a bag: BagIt's own, APTrust's, and Dublin Core under a prefix."""

import re
from collections.abc import Iterable, Iterator

from ..fields import Field

_FIELDS = {
    "title": "dc.title",
    "creator": "dc.creator",
    "author": "dc.creator",
    "date": "dc.date",
    "year": "dc.date",
    "date-created": "dc.date.created",
    "date-issued": "dc.date.issued",
    "subject": "dc.subject",
    "language": "dc.language",
    "license": "dc.rights",
    "licence": "dc.rights",
    "description": "dc.description",
    "external-description": "dc.description",
    "external-identifier": "dc.identifier",
}


def fields(tags: Iterable[tuple[str, str]]) -> Iterator[Field]:
    for label, value in tags:
        name = _FIELDS.get(label.lower())
        if match := re.fullmatch(r"(dc|dcterms)[-.:_]([\w-]+(?:\.[\w-]+)?)", label.lower(), re.ASCII):
            name = "dc.title" if match[2] == "title" else f"{match[1]}.{match[2]}"
        if name and value:
            yield Field(name, value)
