"""What the world should be told about each identifier of an object. Only the public's view is ever described."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

from gitrepo_store import AccessError, GoneError, Store
from gitrepo_store.model.history import withdrawn_revisions

from ..citation.datacite import blank_record, datacite
from ..citation.work import describe, url_at

Standing = Literal["open", "closed", "withdrawn", "purged"]


class Wanted(NamedTuple):
    """One identifier. `ref` is the revision that it means, or None if it follows the latest."""

    pid: str
    id: str
    standing: Standing
    ref: str | None = None


class Entry(NamedTuple):
    """What a service should hold. `xml` and `findable` are for a DOI."""

    name: str
    url: str
    xml: str = ""
    findable: bool = True

    @property
    def digest(self) -> str:
        return hashlib.sha256(f"{self.url}\0{self.findable}\0{self.xml}".encode()).hexdigest()


def identifiers(store: Store, object_id: str) -> Iterator[Wanted]:
    try:
        revisions = store.revisions(object_id)
        if revisions:
            store.view().resolve(object_id)
        standing: Standing = "open"
    except GoneError as gone:
        standing = "purged" if gone.tombstone.status == "purged" else "withdrawn"
        yield from (Wanted(pid, object_id, standing) for pid in gone.tombstone.pids)
        return
    except AccessError:
        standing = "closed"
    refs: dict[str, str | None] = {pid: f"{object_id}:r{each.number}" for each in revisions for pid in each.pids}
    refs |= {pid: None for each in revisions for pid in each.floating}
    withdrawn = {f"{object_id}:r{number}" for number in withdrawn_revisions(store.events(object_id)[::-1])}
    for pid, ref in refs.items():
        yield Wanted(pid, object_id, "withdrawn" if ref in withdrawn else standing, ref)


def entry_for(store: Store, wanted: Wanted, base_url: str) -> Entry:
    """The address stays the same whatever becomes of the object, since the site has its tombstone there."""
    scheme, _, name = wanted.pid.partition(":")
    entry = Entry(name, url_at(base_url, name))
    if scheme != "doi":
        return entry
    if wanted.standing != "open":
        return entry._replace(xml=blank_record(wanted.pid), findable=False)
    public = store.view()
    work = describe(public, wanted.ref or wanted.id, wanted.ref is None, embargo=True)
    work = replace(work, pids=(wanted.pid, *(pid for pid in work.pids if pid != wanted.pid)))
    return entry._replace(xml=datacite(work, public.revisions(work.ref)))
