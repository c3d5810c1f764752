"""DSpace AIPs, in METS or as bags. The versions of an item become one object, and each keeps its handle."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from gitrepo_store import InputError
from gitrepo_store.errors import listing
from gitrepo_store.packaging import History

from ..base import Candidate, Reading, Unit
from ..mets_foreign.document import find_mets
from ..mets_foreign.package import Place, open_package
from . import bagged, manifest, sword_reader
from .grouping import Plan, plans
from .outline import Contents, Outline
from .versions import Aip, history_of

PROFILE = "http://www.dspace.org/schema/aip/mets_aip_1_0.xsd"


def find(candidate: Candidate) -> list[Unit] | None:
    archive, found = candidate.archive, find_mets(candidate)
    if found and found[1].attributes.get("PROFILE", "").strip() == PROFILE:
        place = found[0]
        if archive is None and Path(place.path).stat().st_size > candidate.limits.xml_size:
            raise candidate.limits.exceeded("xml_size", candidate.source)
        data = archive.read(place.entry) if archive else Path(place.path).read_bytes()
        outline = manifest.outline(place, data, candidate.limits)
        if outline is None:  # with no handle, it is no more than a deposit
            return [Unit(sword_reader.__name__, candidate.source, candidate.path, place, mints=True)]
    elif archive and archive.has(bagged.PROPERTIES):
        outline = bagged.outline(Place(candidate.path, candidate.source, bagged.PROPERTIES), archive)
    else:
        return None
    return [Unit(__name__, candidate.source, candidate.path, outline)] if outline else None


def gather(units: Iterable[Unit]) -> Iterator[Unit]:
    by_handle: dict[str, Outline] = {}
    copies: dict[str, list[str]] = {}
    for unit in units:
        first = by_handle.setdefault(unit.data.handle, unit.data)
        if first.digest == unit.data.digest:
            copies.setdefault(first.handle, []).append(unit.source)
        else:
            clash = f"It has the handle {first.handle}, as {first.place.source} has, but differs. Import one of them."
            yield replace(unit, error=InputError(clash))
    for plan in plans(by_handle.values()):
        outlines = list(plan.versions.values())
        sources = dict.fromkeys(source for each in outlines for source in copies[each.handle])
        yield Unit(__name__, ", ".join(sources), outlines[-1].place.path, plan)


def read(unit: Unit, reading: Reading) -> History:
    plan: Plan = unit.data
    aips: list[Aip] = []
    for number, outline in plan.versions.items():
        try:
            contents = _contents(outline, reading)
        except InputError as error:
            raise type(error)(f"In {outline.handle}: {error}") if len(plan.versions) > 1 else error from None
        if not contents.stated and outline.kind != "site":
            reading.warn(f"The AIP of {outline.handle} was made without its policies, so it arrives open to all.")
        if contents.arrival.policy == () and not contents.withdrawn:
            reading.warn(f"No policy of {outline.handle} lets anyone read it, so it arrives closed to all.")
        contents.arrival.state.members = plan.members
        aips.append(Aip(number, outline, contents))
    for role in ("parent", "child"):
        if handles := [handle for each, handle in plan.absent if each == role]:
            named = f"Its {role} {handles[0]} is not in this import." if len(handles) == 1 else ""
            reading.warn(named or f"Its {role} objects are not all in this import. It lacks:{listing(handles)}")
    return history_of(aips, reading)


def _contents(outline: Outline, reading: Reading) -> Contents:
    scope = f"aip:{outline.handle}"
    with open_package(outline.place, reading) as package:
        if outline.bagged:
            return bagged.contents(package, outline.kind, outline.handle, scope)
        return manifest.contents(package, scope)
