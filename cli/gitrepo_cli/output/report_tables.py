"""The four reports as tables, each under its name."""

from collections.abc import Iterator, Sequence

from gitrepo_store import AccessRow, ActivityRow, FixityRow, FormatRow

from .tables import caption, table
from .text import counted, size


def formats(rows: Sequence[FormatRow]) -> Iterator[str]:
    def note(row: FormatRow) -> str:
        counts = {"by name alone": row.by_extension, "misnamed": row.mismatches}
        return ", ".join(f"{count:,} {words}" for words, count in counts.items() if count)

    def earlier(row: FormatRow) -> str:
        return f"{row.earlier_files:,} ({size(row.earlier_bytes)})" if row.earlier_files else ""

    cells = (
        (r.puid, f"{r.name} {r.version}".strip(), r.media_type, f"{r.files:,}", size(r.bytes), earlier(r), note(r))
        for r in rows
    )
    yield from table(("pronom", "format", "type", "files", "size", "earlier", "note"), cells)
    files, total = sum(row.files for row in rows if row.held), sum(row.bytes for row in rows)
    absent = sum(row.files for row in rows if not row.held)
    more = f" Of {absent:,} more, the store has only an address." if absent else ""
    yield from caption(f"The latest versions hold {counted(files, 'file')} ({size(total)}).{more}")


def fixity(rows: Sequence[FixityRow]) -> Iterator[str]:
    def backed_up(row: FixityRow) -> str:
        return "never" if row.backed_up is None else f"{row.backed_up.date()}{'' if row.copies else ', changed since'}"

    def failures(row: FixityRow) -> str:
        return f"{row.failures:,}, last on {row.failed.date()}. {row.problem}".strip() if row.failed else ""

    cells = (
        (r.id or "(the store)", r.result, r.checked, r.signatures, backed_up(r) if r.id else "", failures(r))
        for r in rows
    )
    yield from table(("id", "last check", "date (UTC)", "signatures", "backed up", "failed checks"), cells)
    objects = [row for row in rows if row.id]
    failed, unchecked = (sum(row.result == result for row in objects) for result in ("failed", "unchecked"))
    yield from caption(
        f"{counted(len(objects), 'object')}: {failed:,} failed the last check, {unchecked:,} never checked, "
        f"{sum(not row.copies for row in objects):,} in no backup as they are now."
    )


def access(rows: Sequence[AccessRow]) -> Iterator[str]:
    cells = (
        (
            r.id,
            r.path or (f"revision {r.revision}" if r.revision else "(all)"),
            r.access,
            f"{r.opens or ''}{' (soon)' * r.soon}",
            ", ".join(r.groups),
            r.title,
        )
        for r in rows
    )
    yield from table(("id", "part", "access", "opens", "open to", "title"), cells)
    closed = counted(len({row.id for row in rows}), "object")
    yield from caption(f"Closed in whole or in part: {closed}. Embargoes that end soon: {sum(r.soon for r in rows):,}.")


def activity(rows: Sequence[ActivityRow]) -> Iterator[str]:
    cells = ((r.timestamp, r.agent, r.action, r.id, r.version, r.revision, r.message) for r in rows)
    return table(("date (UTC)", "who", "action", "id", "version", "revision", "message"), cells)
