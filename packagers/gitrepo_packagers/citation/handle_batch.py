"""`handles`: a batch file for the Handle server's GenericBatch tool."""

import re
from collections.abc import Iterator
from datetime import datetime

from gitrepo_store import InputError, View

from .work import url_at

# A day's time to live; administrators read and write, the public reads.
_TERMS = "86400 1110"


def handles(
    view: View,
    *refs: str,
    base_url: str | None = None,
    admin: str | None = None,
    since: datetime | None = None,
    modify: bool = False,
) -> Iterator[str]:
    """A block of the batch file for each handle of some objects, or of all. Each leads to `base_url/HANDLE`.

    That address stays right for ever, since the web server knows which revision a handle means.

    base_url: by default that of gitrepo.toml.
    admin: who may change the handles, as `INDEX:HANDLE`; by default `300:0.NA/PREFIX`.
    since: only handles first given out at that moment or later.
    modify: change the address of registered handles, in place of creating them.
    """
    base = (base_url or view.settings.base_url).strip()
    if not re.fullmatch(r"(?i)https?://[^\s/?#]+[^\s?#]*", base) or not base.isprintable():
        raise InputError(
            "Handles need the address of `gitrepo serve`, such as https://repository.example.org. "
            "Set base_url in gitrepo.toml, or give --base-url."
        )
    if admin is not None and not (re.fullmatch(r"[0-9]+:[^\s/]+/\S+", admin) and admin.isprintable()):
        raise InputError(f"{admin!r} is no Handle administrator. Write INDEX:HANDLE, as in 300:0.NA/12345.")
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
