"""What the page says of each report."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from gitrepo_store import AccessRow, ActivityRow, FixityRow, FormatRow, IdentifiedFile
from gitrepo_store.model.output import size_text

from .markup import Bar, chart, figures, paragraph, table

_MOST_BARS = 12
_AGES = {30: "Sound within 30 days", 365: "Sound within a year", None: "Sound over a year ago"}


def formats(rows: Sequence[FormatRow], mismatches: Sequence[IdentifiedFile]) -> Iterator[str]:
    unseen = sum(row.files + row.earlier_files for row in rows if row.name == "Not identified")
    yield figures(
        [
            ("Files in the latest versions", sum(row.files for row in rows if row.held)),
            ("Their size", size_text(sum(row.bytes for row in rows))),
            ("Only in earlier versions", size_text(sum(row.earlier_bytes for row in rows))),
            ("PRONOM formats", len({row.puid for row in rows if row.puid})),
            ("Misleading names", len(mismatches)),
        ]
    )
    if unseen:
        yield paragraph(f"Files that are not identified yet: {unseen:,}. `gitrepo identify` finds their formats.")
    if absent := sum(row.files for row in rows if not row.held):
        yield paragraph(f"External or missing files, of which the store has only an address: {absent:,}.")
    sizes, counts = Counter[str](), Counter[str]()
    for row in rows:
        sizes[row.name] += row.bytes
        counts[row.name] += row.files
    yield chart("Size by format", [Bar(name, amount, size_text(amount)) for name, amount in _top(sizes)])
    yield chart("Files by format", [Bar(*each) for each in _top(counts)])
    headings = ("PRONOM", "Format", "Version", "Media type", "Files", "Size", "Earlier files", "By name alone")
    cells = [
        (r.puid, r.name, r.version, r.media_type, r.files, size_text(r.bytes), r.earlier_files, r.by_extension)
        for r in rows
    ]
    yield table("All formats", headings, cells, _command("formats"))
    named = [
        (each.id, each.path, each.format.name or "Damaged, or of no known format", each.format.puid)
        for each in mismatches
    ]
    yield table("Names that belie the content", ("Object", "File", "It is", "PRONOM"), named, "gitrepo identify")


def fixity(rows: Sequence[FixityRow], today: datetime) -> Iterator[str]:
    objects = [row for row in rows if row.id]
    results = Counter(row.result for row in objects)
    yield figures(
        [
            ("Objects", len(objects)),
            ("Failed their last check", results["failed"]),
            ("Never checked", results["unchecked"]),
            ("In no backup as they are now", sum(not row.copies for row in objects)),
        ]
    )
    sound = (today - row.checked for row in objects if row.result == "sound" and row.checked)
    ages = Counter(next(days for days in _AGES if days is None or age <= timedelta(days)) for age in sound)
    checks = [Bar(label, ages[days], tone="good") for days, label in _AGES.items()]
    checks += [Bar("Never checked", results["unchecked"], tone="doubt"), Bar("Failed", results["failed"], tone="bad")]
    yield chart("Objects by their last check", checks)
    copies = Counter(min(row.copies, 2) if row.backed_up else -1 for row in objects)
    backups = [Bar("In two backups or more", copies[2], tone="good"), Bar("In one backup", copies[1], tone="good")]
    backups += [
        Bar("Changed since its backup", copies[0], tone="doubt"),
        Bar("Never backed up", copies[-1], tone="bad"),
    ]
    yield chart("Objects by their backups", backups)
    failing = sorted((row for row in rows if row.failures), key=lambda row: row.result != "failed")
    cells = [(r.id or "The store's own files", r.failed, r.failures, r.problem, r.sound) for r in failing]
    headings = ("Object", "Last failed", "Failures", "Problem", "Last found sound")
    yield table("Failed checks", headings, cells, _command("fixity")) or paragraph("No check is known to have failed.")
    oldest = sorted(objects, key=lambda row: row.checked.timestamp() if row.checked else 0)
    dates = [(r.id, r.result.capitalize(), r.checked, r.signatures, r.backed_up, r.copies) for r in oldest]
    columns = ("Object", "Last check", "Checked", "Signatures", "Backed up", "Current copies")
    yield table("Objects, those checked longest ago first", columns, dates, _command("fixity"))


def access(rows: Sequence[AccessRow], soon: timedelta) -> Iterator[str]:
    kinds = Counter(
        f"{row.access.capitalize()} {'files' if row.path else 'revisions' if row.revision else 'objects'}"
        for row in rows
    )
    ending = [row for row in rows if row.soon]
    yield figures(
        [
            ("Objects closed in whole or in part", len({row.id for row in rows})),
            (f"Embargoes that end within {soon.days:,} days", len(ending)),
        ]
    )
    yield chart("What is closed to the public", [Bar(*each) for each in sorted(kinds.items())])
    headings = ("Object", "Title", "Part", "Access", "Opens", "Open to")
    for caption, chosen in (("Embargoes that end soon", ending), ("All else that is closed", rows[len(ending) :])):
        cells = [
            (r.id, r.title, r.path or (r.revision and f"Revision {r.revision}"), r.access, r.opens, ", ".join(r.groups))
            for r in chosen
        ]
        yield table(caption, headings, cells, _command("access"))
    yield paragraph("Drafts are never public, and are not listed for that alone.")


def activity(rows: Sequence[ActivityRow]) -> Iterator[str]:
    actions, agents = Counter(row.action for row in rows), Counter(row.agent or "Unnamed" for row in rows)
    yield figures([("Acts", len(rows)), ("People", len(agents)), ("Objects", len({row.id for row in rows} - {None}))])
    days = Counter(row.timestamp.date() for row in rows)
    for length, unit in ((10, "day"), (7, "month"), (4, "year")):
        periods = Counter[str]()
        for day, count in days.items():
            periods[day.isoformat()[:length]] += count
        if len(periods) <= 2 * _MOST_BARS or unit == "year":
            yield chart(f"Acts by {unit}", [Bar(*each) for each in sorted(periods.items())])
            break
    yield chart("Acts by kind", [Bar(*each) for each in _top(actions)])
    yield chart("Acts by person", [Bar(*each) for each in _top(agents)])
    cells = [(r.timestamp, r.agent, r.action, r.id, r.version, r.message) for r in reversed(rows)]
    yield table("The latest acts", ("When", "Who", "What", "Object", "Version", "Message"), cells, _command("activity"))


def _top(counts: Counter[str]) -> list[tuple[str, int]]:
    ranked = [each for each in counts.most_common() if each[1]]
    if len(rest := ranked[_MOST_BARS:]) < 2:
        return ranked
    return [*ranked[:_MOST_BARS], (f"{len(rest):,} others", sum(amount for _, amount in rest))]


def _command(report: str) -> str:
    return f"gitrepo report {report} --format csv"
