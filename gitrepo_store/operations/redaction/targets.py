"""What a redaction is to take out of an object's histories, worked out from what the user names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

from ...disk.manifests import Area
from ...errors import InputError, NotFoundError
from ...model.crosswalk.description import kind_of
from ...model.fields import FIELD_RECORDS, Field
from ...model.files import File
from ...model.history import History
from ...model.paths import is_within
from ...model.redactions import plain
from ...model.relations import RELATION_RECORDS
from .lineage import Place, content_of, entries, lineage_of
from .scrubbing import Scrub


@dataclass(kw_only=True)
class Target:
    """`places` has, for each history, the entries that go whatever they hold. So does any with one of `contents`.

    hidden: the name that stands in for each one that goes. scrub: for the texts that mention a name or the value.
    """

    places: Sequence[set[Place]]
    contents: dict[str, File] = field(default_factory=dict)
    hidden: dict[tuple[Area, str], str] = field(default_factory=dict)
    scrub: Scrub = field(default_factory=lambda: Scrub(()))
    value: Field | None = None
    related: set[str] = field(default_factory=set)

    def takes(self, history: int, place: Place, file: File) -> bool:
        return place in self.places[history] or content_of(file) in self.contents

    def is_the_value(self, other: Field) -> bool:
        value = self.value
        return value is not None and other.name in kind_of(value.name) and plain(other.value) == plain(value.value)


def entry_target(histories: Sequence[History], area: Area, name: str, hide: bool) -> Target:
    """The object's own history is the first."""
    lineages = [lineage_of(history, area, name) for history in histories]
    if not any(each.places for each in lineages):
        raise _absent(histories[0], area, name)
    contents = {key: file for each in lineages for key, file in each.contents.items()}
    target = Target(places=[each.places for each in lineages], contents=contents, related=lineages[0].related)
    going, staying = set[tuple[Area, str]](), set[tuple[Area, str]]()
    for at, history in enumerate(histories):
        for place, file in entries(history):
            (going if target.takes(at, place, file) else staying).add(place[1:])
    kept = {path for _, path in staying}
    # DSpace names a file's text and its thumbnail so.
    stems = tuple(f"{path.rpartition('/')[2]}." for place, path in going if place == "files")
    target.related = {path for path in kept if path in target.related or path.rpartition("/")[2].startswith(stems)}
    if hide:
        fixed = {("metadata", each) for each in (*FIELD_RECORDS, *RELATION_RECORDS)}
        names = sorted(each for each in going - staying - fixed if not _is_stand_in(each[1]))
        target.hidden = dict(zip(names, _stand_ins({path for _, path in going | staying}), strict=False))
        last_parts = {path.rpartition("/")[2] for _, path in names} - {path.rpartition("/")[2] for path in kept}
        terms = {path for _, path in names} - kept | last_parts
        target.scrub = Scrub(terms, (path for path in kept if any(t.lower() in path.lower() for t in terms)))
    return target


def value_target(histories: Sequence[History], name: str, value: str) -> Target:
    if not value.strip():
        raise InputError(f"Give the value of {name} that is to be erased (--value).")
    return Target(places=[set() for _ in histories], scrub=Scrub([plain(value)]), value=Field(name, value))


def _is_stand_in(name: str) -> bool:
    return name.startswith("redacted-") and name[9:].isdigit()


def _stand_ins(used: set[str]) -> Iterator[str]:
    """At the top of the object, since a folder's name may tell as much as the file's."""
    taken = {path.partition("/")[0] for path in used}
    return (name for number in count(1) if (name := f"redacted-{number}") not in taken)


def _absent(history: History, area: Area, name: str) -> NotFoundError:
    names = {place[1:] for place, _ in entries(history)}
    if area == "metadata":
        told = f"No version of {history.id} has a record {name!r}. `gitrepo meta list {history.id}` lists them."
        return NotFoundError(told, code="no-such-record", facts={"id": history.id, "name": name})
    last_part = plain(name).casefold().rpartition("/")[2]
    similar = sorted(p for a, p in names if a == "files" and plain(p).casefold().rpartition("/")[2] == last_part)
    hint = f"`gitrepo ls {history.id}:N` lists the files of version N."
    if ("metadata", name) in names:
        hint = f"For the metadata record, write --record {name}."
    elif any(is_within(path, name.rstrip("/")) for place, path in names if place == "files"):
        hint = "That is a folder. Redact its files one by one."
    elif similar:
        hint = f"Is {similar[0]!r} meant?"
    told = f"No version of {history.id} has a file {name!r}. {hint}"
    return NotFoundError(told, code="no-such-file", facts={"id": history.id, "path": name})
