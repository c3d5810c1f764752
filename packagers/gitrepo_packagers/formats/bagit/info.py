"""The fields that a bag's tags give its object."""

import re
from collections.abc import Iterator
from contextlib import suppress

from gitrepo_store import Field, InputError
from gitrepo_store.model.fields import field_name

from .validation import Bag

_FIELDS = {"title": "dc.title", "external-description": "dc.description", "external-identifier": "dc.identifier"}


def tagged_fields(bag: Bag) -> Iterator[Field]:
    for label, value in bag.info:
        name = _FIELDS.get(label.lower())
        if match := re.fullmatch(r"dc[-.:_](.+)", label.lower()):
            with suppress(InputError):
                name = field_name(f"dc.{match[1]}")
        if name and value:
            yield Field(name, value)
