import os
from collections.abc import Iterator
from typing import Annotated, get_args

import gitrepo_packagers as packagers
from gitrepo_store import Details, Event, Field, FileRecord, GitrepoError, InputError, NotFoundError, VersionRecord
from gitrepo_store.model.codec import to_data
from gitrepo_store.model.status import Status

from .. import options as o
from ..checkouts import enter_checkout, path_in_checkout
from ..completion.ids import complete_id, complete_id_or_path
from ..invocation import Invocation
from ..output.changes import change_lines
from ..output.streams import write
from ..output.tables import facts, object_table, table
from ..output.text import one_line, size, tombstone_line
from ..parameters import Argument, Option, UsageError
from ..registry import command

_STATUSES = ", ".join(get_args(Status))
Xml = Annotated[bool, Option("--xml", help="Print an eSciDoc-style XML document.")]


@command("list", "", "--status submitted --status in-revision", "--public --containers", public=True)
def list_(
    invocation: Invocation,
    containers: Annotated[bool, Option("--containers", help="List only containers.")] = False,
    status: Annotated[
        list[Status] | None,
        Option("--status", help=f"List only objects with this status: {_STATUSES}. May be repeated."),
    ] = None,
    offset: o.Offset = 0,
    limit: o.Limit = None,
) -> None:
    """List the objects, each at its latest version."""
    found = invocation.view.list(containers=containers, status=status, offset=offset, limit=limit)
    invocation.print(found, object_table)


@command("log", "demo:1", "demo:1 pages/003.tif", "demo:1 --events", "", "notes.txt", public=True)
def log(
    invocation: Invocation,
    ref: Annotated[
        str | None,
        Argument(
            metavar="ID",
            help="The object. In a checkout, leave it out, or name one of the files there instead.",
            autocompletion=complete_id_or_path,
        ),
    ] = None,
    path: Annotated[str | None, Argument(metavar="PATH", help="Show only the versions that changed this file.")] = None,
    events: Annotated[bool, Option("--events", help="Show releases, reviews, locks and the like.")] = False,
    xml: Xml = False,
) -> None:
    """Show an object's versions, newest first."""
    if (xml or events) and path is not None:
        raise UsageError("--events and --xml cover the whole object, so they take no PATH.")
    if ref is None:
        ref = enter_checkout(invocation, "log").marker.id
    if xml:
        _print_xml(invocation, packagers.log_xml(invocation.view, ref))
    elif events:
        invocation.print(invocation.view.events(ref), _event_table)
    else:
        records = _log_of_object_or_file(invocation, ref) if path is None else invocation.view.log(ref, path)
        invocation.print(records, _version_table)


@command("show", "demo:1", "hdl:123456789/1.2 --public", "demo:1:3 --xml", "", public=True)
def show(
    invocation: Invocation,
    ref: Annotated[
        str | None,
        Argument(
            metavar="REF",
            help="An id, handle or DOI. Default: in a checkout, the version that was checked out.",
            autocompletion=complete_id,
        ),
    ] = None,
    xml: Xml = False,
) -> None:
    """Show a version: its status, validity and metadata, and its place in the history."""
    if ref is None:
        checkout = enter_checkout(invocation, "show")
        # A checkout for staff may hold a draft, which the public cannot be shown.
        ref = checkout.marker.id if invocation.public and not checkout.marker.public else checkout.ref
    if xml:
        _print_xml(invocation, packagers.details_xml(invocation.view, ref))
        return
    details = invocation.view.show(ref)
    fields = invocation.view.meta_get(f"{details.id}:{details.version}")
    release = next((each for each in invocation.view.revisions(ref) if each.number == details.revision), None)
    note = release.message if release else ""
    invocation.print(
        to_data(details, defaults=True) | {"fields": fields}, lambda _: _detail_lines(details, fields, note)
    )


@command("ls", "demo:1", "demo:1:r2 pages --json", public=True)
def ls(
    invocation: Invocation,
    ref: o.Ref,
    path: Annotated[str, Argument(metavar="PATH", help="List only this file or folder.")] = "",
) -> None:
    """List a version's files."""
    invocation.print(invocation.view.ls(ref, path), file_table)


@command("cat", "demo:1:2 notes.txt", "info:fedora/demo:1/DC", public=True, json=False)
def cat(
    invocation: Invocation,
    ref: o.Ref,
    path: Annotated[str | None, Argument(metavar="PATH", help="The file in the object, unless REF names it.")] = None,
) -> None:
    """Write a file to standard output, checking its digest. A terminal is shown control characters as escapes."""
    write(invocation.view.cat(ref, path))


@command("diff", "demo:1", "demo:1:r1 demo:1", "", public=True)
def diff(
    invocation: Invocation,
    ref: Annotated[
        str | None,
        Argument(
            metavar="REF",
            help="The older version. Given alone, it is compared with the one before it.",
            autocompletion=complete_id,
        ),
    ] = None,
    other: Annotated[str | None, Argument(metavar="REF", help="The newer version.", autocompletion=complete_id)] = None,
    follow_symlinks: o.FollowSymlinks = False,
    rehash: o.Rehash = False,
) -> None:
    """Show what changed between two versions. In a checkout and with no REF, show the uncommitted changes."""
    if ref is not None:
        if follow_symlinks or rehash:
            raise UsageError("--follow-symlinks and --rehash are for the files of a checkout, so they take no REF.")
        invocation.print(invocation.view.diff(ref, other), change_lines)
        return
    checkout = enter_checkout(invocation, "diff")
    if invocation.public and not checkout.marker.public:
        raise UsageError(f"The public does not see this checkout. Leave out --public, or name {checkout.marker.id}.")
    status = invocation.store.status(checkout.folder, follow_symlinks=follow_symlinks, rehash=rehash, diff=True)
    invocation.print(list(status.changes), change_lines)


@command("path", "demo:1", "demo:MS1 --url")
def path(
    invocation: Invocation,
    ref: o.Id,
    url: Annotated[
        bool, Option("--url", help="Print it as a file: URL, which gives the large files whatever the path holds.")
    ] = False,
) -> None:
    """Print the place of an object's git repository, which stock git can clone."""
    place = invocation.store.path(ref)
    if invocation.json:
        invocation.print({"path": place, "url": place.as_uri()}, str)
    else:
        write([(place.as_uri().encode() if url else bytes(place)) + b"\n"])


def file_table(files: list[FileRecord], heading: str = "path") -> Iterator[str]:
    def note(file: FileRecord) -> str:
        if file.restricted:
            return f"embargo until {file.until}" if file.until else "restricted"
        notes = {"external": f"at {file.url}", "missing": "missing", "folder": "empty folder", "redacted": "redacted"}
        return notes.get(file.storage, "")

    rows = ((size(f.size), (f.sha256 or "")[:12], f.media_type, f.bundle, f.path, note(f)) for f in files)
    return table(("size", "sha-256", "type", "bundle", heading, "note"), rows)


def _log_of_object_or_file(invocation: Invocation, name: str) -> list[VersionRecord]:
    """An id wins over a file of the same name, which `./` before it then tells apart."""
    try:
        return invocation.view.log(name)
    except (NotFoundError, InputError) as no_object:
        if (path := path_in_checkout(name)) is None:
            raise
        exists = os.path.lexists(name)
        try:
            checkout = enter_checkout(invocation, "log", name if exists else ".")
            return invocation.view.log(checkout.marker.id, None if path == "." else path)
        except GitrepoError:
            if exists:
                raise
            raise no_object from None  # neither a file nor one that was removed, so most likely a mistyped id


def _print_xml(invocation: Invocation, document: bytes) -> None:
    if invocation.json:
        raise UsageError("Choose one of --xml and --json.")
    write([document], "xml")


def _version_table(records: list[VersionRecord]) -> Iterator[str]:
    def told(record: VersionRecord) -> str:
        return f"{record.message} (carried on)".strip() if record.system == "draft" else record.message

    rows = ((r.version, r.timestamp, r.status, r.pid, r.author, told(r)) for r in records)
    return table(("version", "date (UTC)", "status", "pid", "author", "message"), rows)


def _event_table(events: list[Event]) -> Iterator[str]:
    rows = ((e.timestamp, e.type, e.version, e.details.get("pid"), e.agent, e.message) for e in events)
    return table(("date (UTC)", "event", "version", "pid", "agent", "comment"), rows)


def _detail_lines(details: Details, fields: list[Field], release_note: str) -> Iterator[str]:
    def version(record: VersionRecord | None) -> str | None:
        if record is None:
            return None
        return f"{record.id}:{record.version}, {one_line(record.timestamp)} UTC {record.pid or ''}".strip()

    latest = details.latest_revision
    place = "an intermediate" if details.position == "intermediate" else f"the {details.position}"
    yield from facts(
        [
            ("Object", details.id + (" (container)" if details.container else "")),
            ("Title", details.title),
            ("Version", f"{details.version}, {one_line(details.timestamp)} UTC, {place} one"),
            ("Status", f"{details.status}, {'valid' if details.valid else 'invalid'}"),
            *(("Invalid", problem) for problem in details.problems),
            ("Withdrawn", details.tombstone and tombstone_line(details.tombstone)),
            ("Locked by", details.locked_by),
            ("Revision", details.revision and f"{details.revision}, {' '.join(details.pids)}"),
            ("Release note", release_note),
            ("Author", details.author),
            ("Message", details.message),
            ("Previous", version(details.previous)),
            ("Next", version(details.next)),
            ("Latest version", version(details.latest_version)),
            ("Latest revision", latest and f"{latest.revision}, {one_line(latest.released)} UTC {latest.pid}"),
            ("Label", details.label if details.label != details.title else None),
            ("Owner", details.owner),
            ("State", details.state if details.state != "active" else None),
            ("Content model", details.content_model),
            ("Copy of", details.copy_of),
            *(("Alias", alias) for alias in details.aliases),
            *((field.name, field.value + (f" [{field.language}]" if field.language else "")) for field in fields),
        ]
    )
