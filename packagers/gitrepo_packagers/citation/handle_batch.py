"""`handles`: a batch file for the Handle server's GenericBatch tool."""

from collections.abc import Iterator
from datetime import datetime

from gitrepo_store import View
from gitrepo_store.util.api import public

from .addresses import check_administrator, site_address
from .work import url_at

# A day's time to live; administrators read and write, the public reads.
_TERMS = "86400 1110"


@public
def handles(
    view: View,
    *refs: str,
    base_url: str | None = None,
    admin: str | None = None,
    since: datetime | None = None,
    modify: bool = False,
) -> Iterator[str]:
    """Make the batch file with which a Handle server's GenericBatch tool registers the store's handles.

    Each handle leads to `base_url/HANDLE`. That address never changes, since the web server knows which revision a
    handle means.

    Args:
        view: A `Store`, or a view of one for some audience.
        *refs: The objects whose handles are wanted. By default all that `view` lists.
        base_url: The address of `gitrepo serve`. By default that in gitrepo.toml.
        admin: Who may change the handles, as `INDEX:HANDLE`. By default `300:0.NA/PREFIX`.
        since: Only handles that were first given out at this moment or later. It must have a time zone.
        modify: Change the address of registered handles, in place of creating them.

    Returns:
        An iterator over the file's text, with one block for each handle.

    Raises:
        InputError: There is no usable `base_url`, or `admin` is malformed.
        NotFoundError: One of `refs` names nothing that `view` may see.
        AccessError: A policy closes one of `refs` to `view`.
        GoneError: One of `refs` was purged, or is withdrawn and `view` is public.
    """
    base = site_address(view, base_url)
    if admin is not None:
        check_administrator(admin, "--admin")
    ids = dict.fromkeys(view.show(ref).id for ref in refs) or (record.id for record in view.list())
    return (_block(handle, base, admin, modify) for each in ids for handle in _handles_of(view, each, since))


def _handles_of(view: View, object_id: str, since: datetime | None) -> Iterator[str]:
    given: dict[str, datetime] = {}
    for revision in view.revisions(object_id):
        for pid in (*revision.floating, *revision.pids):
            given.setdefault(pid, revision.timestamp)
    for pid, moment in given.items():
        if pid.startswith("hdl:") and (since is None or moment >= since):
            yield pid.removeprefix("hdl:")


def _block(handle: str, base_url: str, admin: str | None, modify: bool) -> str:
    address = f"1 URL {_TERMS} UTF8 {url_at(base_url, handle)}\n"
    if modify:
        return f"MODIFY {handle}\n{address}\n"
    index, _, owner = (admin or f"300:0.NA/{handle.partition('/')[0]}").partition(":")
    return f"CREATE {handle}\n100 HS_ADMIN {_TERMS} ADMIN {index}:111111111111:{owner}\n{address}\n"
