"""Joining the AIPs of one import: the versions of each item, and each container with its members."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from gitrepo_store.packaging import Member

from .aip_summary import AipSummary, base_of
from .handles import split_version, system_id


class Plan(NamedTuple):
    """One object. versions: its AIPs by revision number, oldest first. absent: relatives that the import lacks."""

    versions: Mapping[int, AipSummary]
    members: tuple[Member, ...]
    absent: tuple[tuple[str, str], ...]


def plans(summaries: Iterable[AipSummary]) -> Iterator[Plan]:
    """`summaries` have distinct handles."""
    by_base: dict[str, list[AipSummary]] = {}
    for summary in summaries:
        by_base.setdefault(summary.base, []).append(summary)
    versions = {base: _numbered(each) for base, each in by_base.items()}
    latest = {base: max(numbered) for base, numbered in versions.items()}
    naming: dict[str, list[str]] = {}
    for base, number in latest.items():
        for parent in versions[base][number].parents:
            naming.setdefault(parent, []).append(base)
    for base, numbered in versions.items():
        newest = numbered[latest[base]]
        listed = dict(base_of(*child) for child in newest.children)
        members = {child: Member(system_id(child), revision=latest.get(child, n or 1)) for child, n in listed.items()}
        for child in naming.get(base, ()) if newest.kind != "item" else ():
            members.setdefault(child, Member(system_id(child), revision=latest[child], live=True))
        members.pop(base, None)
        absent = [("parent", handle) for handle in newest.parents if handle not in latest]
        below = (*(handle for handle, _ in newest.children), *newest.mentions)
        absent += (("child", each) for each in below if each not in latest and split_version(each)[0] not in latest)
        # The lists of relatives have done their work, and need not travel to a worker.
        slim = {number: replace(each, children=(), mentions=()) for number, each in numbered.items()}
        yield Plan(slim, tuple(members.values()), tuple(absent))


def _numbered(summaries: Sequence[AipSummary]) -> dict[int, AipSummary]:
    """The bare handle means version 1, unless there is a `.1`: then it moves along, and means the newest."""
    numbered = {each.number: each for each in summaries if each.number}
    for bare in (each for each in summaries if each.number is None):
        numbered[max(numbered) + 1 if 1 in numbered else 1] = bare
    return dict(sorted(numbered.items()))
