"""The ids that may follow what was typed. typer passes the arguments by their names."""

import os
from bisect import bisect_left
from contextlib import suppress
from typing import Any

from gitrepo_store import GitrepoError, View
from gitrepo_store.util.warnings import redirect_warnings

from ..invocation import open_store

MOST_OFFERED = 1000


def complete_id(ctx: Any, incomplete: str) -> list[str]:
    # Anything printed would land in the middle of the line that is being typed.
    with suppress(GitrepoError, OSError), redirect_warnings(lambda _: None):
        named = ctx.params.get("store") or ctx.find_root().params.get("store")
        store = open_store(os.path.expanduser(os.path.expandvars(named)) if named else None, None)
        return _starting_with(store.view() if ctx.params.get("public") else store, incomplete)
    return []


def complete_id_or_path(ctx: Any, incomplete: str) -> list[str]:
    """For an argument that may also lie in a checkout. Offered nothing, a shell completes file names."""
    from glob import escape, iglob

    from gitrepo_store.operations.worktree.marker import find_checkout

    with suppress(GitrepoError, OSError):
        if incomplete and ":" not in incomplete and any(map(find_checkout, iglob(escape(incomplete) + "*"))):
            return []
    return complete_id(ctx, incomplete)


def _starting_with(view: View, prefix: str) -> list[str]:
    def ids(offset: int, limit: int = 1) -> list[str]:
        return [record.id for record in view.list(id_prefix=prefix, offset=offset, limit=limit)]

    found = ids(0, MOST_OFFERED)
    if len(found) < MOST_OFFERED or len({each[: len(prefix) + 1] for each in found}) > 1:
        return found
    # A shell types what all offers share. The last match keeps it from typing what only the first ones do.
    beyond = MOST_OFFERED
    while ids(beyond):
        beyond *= 2
    count = bisect_left(range(beyond), True, beyond // 2, key=lambda offset: not ids(offset))
    return found[:-1] + ids(count - 1)
