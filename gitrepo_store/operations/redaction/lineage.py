"""Following one file or record through a history: its entries under every name, and the contents that they had."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ...disk.manifests import Area
from ...disk.snapshot import changed_entries
from ...model.files import File
from ...model.history import History, Supplies
from ...model.times import format_time
from ..reads.diff import renames

# A version's number, and a path or a record's name in it.
Place = tuple[int, Area, str]


@dataclass
class Lineage:
    """`related` are files that may continue it: they came in the version in which it went, or the reverse."""

    places: set[Place] = field(default_factory=set)
    contents: dict[str, File] = field(default_factory=dict)
    related: set[str] = field(default_factory=set)


def entries(history: History) -> Iterator[tuple[Place, File]]:
    """Each entry in the version that brought it, with any content that was supplied later."""
    supplied = Supplies(history.events)
    for version in history.versions:
        for area, path, file in changed_entries(version.changes):
            if file and file.storage != "folder":
                yield (version.number, area, path), supplied.fill(file)


def content_of(file: File) -> str | None:
    """What tells one content from another. The tombstones of one redaction count as one content."""
    return (
        f"redacted {format_time(file.modified)}" if file.storage == "redacted" and file.modified else file.content_key
    )


def lineage_of(history: History, area: Area, name: str) -> Lineage:
    """Every file that ever had this name, also before and after it was renamed."""
    lives = _lives(history) if area == "files" else _Lives()
    chosen = {life for (_, _, path), life in lives.of.items() if path == name}
    found = Lineage(related={path for life in chosen for path in lives.related.get(life, ())})
    for place, file in entries(history):
        if place[1] == area and (lives.of.get(place) in chosen or place[2] == name):
            found.places.add(place)
            if key := content_of(file):
                found.contents[key] = file
    return found


@dataclass
class _Lives:
    """A life is one file, from its coming to its going, whatever it is called. It is known by its first place."""

    of: dict[Place, Place] = field(default_factory=dict)
    related: dict[Place, set[str]] = field(default_factory=dict)


def _lives(history: History) -> _Lives:
    lives, supplied = _Lives(), Supplies(history.events)
    present: dict[str, File] = {}
    at: dict[str, Place] = {}  # a name that is removed keeps its life, in case it comes back
    for version in history.versions:
        changes = version.changes.files
        files = {path: supplied.fill(file) for path, file in changes.items() if file and file.storage != "folder"}
        removed = {path: present.pop(path) for path in changes.keys() - files.keys() if path in present}
        added = {path: file for path, file in files.items() if path not in present}
        moved = renames(removed, added) if removed else {}
        at |= {target: at.pop(source) for target, source in moved.items()}
        for path in files:
            place: Place = (version.number, "files", path)
            lives.of[place] = at.setdefault(path, place)
        gone, new = removed.keys() - moved.values(), added.keys() - moved.keys()
        if len(gone) == len(new) == 1:
            for one, other in ((*gone, *new), (*new, *gone)):
                lives.related.setdefault(at[one], set()).add(other)
        present |= files
    return lives
