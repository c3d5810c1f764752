"""The history document, which every complete package carries. Its schema is `history-N.schema.json`.

A standard's own elements say what they can. This says the rest, and lists the git ids that an import must reach.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from gitrepo_store import Event, InputError
from gitrepo_store.model.codec import dump, from_data, to_data
from gitrepo_store.model.history import NEWEST_FORMAT, format_of
from gitrepo_store.model.settings import check_format
from gitrepo_store.model.text import decode_text
from gitrepo_store.packaging import History, Revision, Version

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class _Document:
    format: int
    id: str
    public: bool = False
    refs: Mapping[str, str] = field(default_factory=dict)
    versions: tuple[Version, ...]
    revisions: tuple[Revision, ...] = ()
    events: tuple[Event, ...] = ()


def write_document(history: History) -> bytes:
    """UTF-8 JSON with one version, revision or event a line. It holds no character that XML cannot."""
    head = {"format": format_of(history), "id": history.id, "refs": to_data(history.refs)} | (
        {"public": True} if history.public else {}
    )
    lists = {"versions": history.versions, "revisions": history.revisions, "events": history.events}
    parts = (
        b',\n"%s":[\n%s\n]' % (key.encode(), b",\n".join(map(dump, items))) for key, items in lists.items() if items
    )
    data = b"".join((dump(head)[:-1], *parts, b"}\n"))
    return data.replace("\ufffe".encode(), b"\\ufffe").replace("\uffff".encode(), b"\\uffff")


def load_numbered(kind: type[T], data: bytes, name: str) -> T:
    """A JSON document with the key `format`. That is checked first, since a newer one may have other keys."""
    try:
        facts = json.loads(decode_text(data, name))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None
    check_format(facts.get("format") if isinstance(facts, dict) else None, name, NEWEST_FORMAT)
    return from_data(kind, facts, name)


def check_mark(text: str, prefix: str, name: str, newest: int | None = None) -> None:
    """Refuse a package whose mark, `prefix` and a number, is of a newer format. Nothing else in it can be judged."""
    if mark := re.match(re.escape(prefix) + r" *([0-9]{1,9})", text):
        check_format(int(mark[1]), name, newest)


def read_document(data: bytes, name: str, read: Callable[[str], Iterator[bytes]]) -> History:
    """The history that a document states. `read` streams the package's content by SHA-256."""
    document = load_numbered(_Document, data, name)
    if document.format < 1 or document.public == bool(document.refs):
        raise InputError(f"{name} must have a format of 1 or more, and list its refs unless it is public.")
    return History(
        id=document.id,
        versions=document.versions,
        revisions=document.revisions,
        events=document.events,
        refs=document.refs,
        public=document.public,
        read=read,
    )
