"""Putting what was imported into its containers, and taking it out of those that its row has left."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from gitrepo_store import GitrepoError, Store
from gitrepo_store.errors import listing

from .report import ImportReport

MESSAGE = "Add imported members"


class Placement(NamedTuple):
    """Where one object belongs. A container is named by a REF, or by the label of another row of the same sheet.

    optional: those of `containers` that may have stayed behind in another system. order: its place among the members.
    """

    id: str
    containers: tuple[str, ...] = ()
    former: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    sheet: str = ""
    labels: tuple[str, ...] = ()
    order: tuple[int, int] = (0, 0)


def place(
    store: Store, placements: Sequence[Placement], default: str | None, report: ImportReport, known: Mapping[str, str]
) -> ImportReport:
    """Returns the report with the rows failed whose container refused them. `known` are ids by other systems' keys."""
    rows = {(each.sheet, label): each.id for each in placements for label in each.labels}
    ids: dict[str, str | None] = {}

    def resolved(placement: Placement, name: str) -> str | None:
        if name not in ids and (placement.sheet, name) not in rows:
            ids[name] = known.get(name)
            with suppress(GitrepoError):
                ids[name] = ids[name] or store.show(name).id
        return rows.get((placement.sheet, name)) or ids[name]

    joining: dict[str, list[str]] = {}
    leaving: dict[str, list[str]] = {}
    absent: dict[str, None] = {}
    sheets = {sheet: at for at, sheet in enumerate(dict.fromkeys(each.sheet for each in placements))}
    for each in sorted(placements, key=lambda each: (sheets[each.sheet], each.order)):
        absent |= dict.fromkeys(lost := [name for name in each.optional if not resolved(each, name)])
        named = [name for name in each.containers if name not in lost] or filter(None, [default])
        containers = [resolved(each, name) or name for name in named]
        for container in containers:
            joining.setdefault(container, []).append(each.id)
        for former in {resolved(each, name) for name in each.former}.difference(containers):
            leaving.setdefault(former or "", []).append(each.id)
    leaving.pop("", None)
    refused = dict(_change_members(store, joining, leaving))
    objects = (
        replace(row, outcome="failed", reason=refused[row.id][0], code=refused[row.id][1]) if row.id in refused else row
        for row in report.objects
    )
    told = "These collections are not in this store, so the rows that name them do not join them. --container gives "
    warnings = [f"{told}them another:{listing(list(absent))}"] if absent else []
    return replace(report, objects=tuple(objects), warnings=(*report.warnings, *warnings))


def _change_members(
    store: Store, joining: Mapping[str, Iterable[str]], leaving: Mapping[str, Iterable[str]]
) -> Iterator[tuple[str | None, tuple[str, int]]]:
    """Gives the reason and the exit code for each object that a container refused."""
    for container in {**leaving, **joining}:
        arriving, going = dict.fromkeys(joining.get(container, ())), dict.fromkeys(leaving.get(container, ()))
        try:
            members = store.member_list(container)
            listed, own = {member.id for member in members if not member.live}, store.show(container).id
            present = {own, *(member.id for member in members)}
            with store.edit(container, message=MESSAGE) as edit:
                if gone := [each for each in going if each in listed]:
                    edit.member_remove(*gone)
                if arriving:
                    edit.member_add(*(each for each in arriving if each not in present))
        except GitrepoError as error:
            for ids, change in ((arriving, "added to"), (going, "taken out of")):
                reason = f"It is imported, but not {change} {container}. Mend this, and import it again: {error}"
                yield from ((each, (reason, error.exit_code)) for each in ids)
