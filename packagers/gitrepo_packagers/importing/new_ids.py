"""New ids for sources that give up their own: copies of public exports, and all that is imported as new.

They are read twice. The first pass finds how they link to each other, so that the links can follow the new ids.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple

from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.errors import listing

from ..formats.base import Source


class PendingSource(NamedTuple):
    """A source that was read once, and waits for its new id.

    origin: the id that it had. fingerprint: by which a repeated import knows it, unless it is to be new.
    """

    source: Source
    origin: str | None
    links: set[str]
    fingerprint: str | None


class Assignment(NamedTuple):
    """The new id of a pending source. `id` is None in a dry run. `renamed` has the new ids of what it links to."""

    id: str | None
    renamed: Mapping[str, str]
    warnings: list[str]


def assign(transfer: BulkTransfer, pending: Sequence[PendingSource], *, dry_run: bool) -> Iterator[Assignment]:
    by_origin: dict[str | None, list[int]] = {}
    for at, each in enumerate(pending):
        by_origin.setdefault(each.origin, []).append(at)

    def nearest(name: str, link: str) -> int | None:
        """Exports of two stores may use the same ids. A link means the one that lies closest, if one does."""
        folders = set(PurePath(name).parents)
        shared = {
            at: len(folders.intersection(PurePath(pending[at].source.name).parents)) for at in by_origin.get(link, ())
        }
        best = [at for at, length in shared.items() if length == max(shared.values())]
        return best[0] if len(best) == 1 else None

    targets = [{link: nearest(each.source.name, link) for link in each.links} for each in pending]
    outside = [transfer.own(link for link, at in links.items() if at is None) for links in targets]
    ids: Sequence[str | None] = [None] * len(pending)
    if not dry_run:
        transfer.keep_free({link for links in outside for link in links})
        ids = transfer.ids_for([each.fingerprint for each in pending])
    for new_id, links, unmatched in zip(ids, targets, outside, strict=True):
        renamed = {link: target for link, at in links.items() if at is not None and (target := ids[at])}
        warning = f"It links to ids that did not come with it, and now mean this store's own:{listing(unmatched)}"
        yield Assignment(new_id, renamed, [warning] if unmatched else [])
