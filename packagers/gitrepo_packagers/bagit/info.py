"""What a bag's tags say of its object: fields, and who may read it."""

import re
from collections.abc import Iterator
from contextlib import suppress

from gitrepo_store import Field, InputError
from gitrepo_store.packaging import Policy
from gitrepo_store.support import field_name

from ..reading import Reading
from ..restrictions import may_restrict
from .tags import Tags, decode, read_tags
from .validation import PAYLOAD, Bag

_FIELDS = {"title": "dc.title", "external-description": "dc.description", "external-identifier": "dc.identifier"}


def tagged_fields(bag: Bag) -> Iterator[Field]:
    for label, value in bag.info:
        name = _FIELDS.get(label.lower())
        if match := re.fullmatch(r"dc[-.:_](.+)", label.lower()):
            with suppress(InputError):
                name = field_name(f"dc.{match[1]}")
        if name and value:
            yield Field(name, value)


def tagged_policy(bag: Bag, reading: Reading) -> Policy:
    """BagIt has no tag for access, but profiles such as APTrust's add one, perhaps in a tag file of their own."""
    names = (name for name in bag.files if name.lower().endswith("-info.txt") and not name.startswith(PAYLOAD))
    for label, value in (*bag.info, *(tag for name in names if name != bag.info_name for tag in _tags(bag, name))):
        if may_restrict(label, value):
            reading.warn(f"It arrives closed to all, since the bag says {f'{label}: {value}'!r:.200}.")
            return ()
    return None


def _tags(bag: Bag, name: str) -> Tags:
    """BagIt does not govern such a file, so one bad line or byte must not hide the others."""
    data = bag.read(name)
    try:
        text = decode(data, name, bag.declaration.encoding)
    except InputError:
        text = data.decode("latin-1")
    try:
        return read_tags(text, name)
    except InputError:
        return [(label, value) for label, _, value in (line.partition(":") for line in text.splitlines())]
