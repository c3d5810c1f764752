"""DSpace AIPs, in METS or as bags. The versions of an item become one object, and each keeps its handle."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from gitrepo_store import InputError
from gitrepo_store.errors import listing, with_context
from gitrepo_store.packaging import History

from ..base import Candidate, ReadContext, Source
from ..mets_foreign.document import find_mets
from ..mets_foreign.package import ManifestLocation, open_package
from . import bagged, manifest, sword_reader
from .aip_summary import AipSummary, Contents
from .grouping import Plan, plans
from .versions import Aip, history_of

PROFILE = "http://www.dspace.org/schema/aip/mets_aip_1_0.xsd"


def find(candidate: Candidate) -> list[Source] | None:
    archive, found = candidate.archive, find_mets(candidate)
    if found and found[1].attributes.get("PROFILE", "").strip() == PROFILE:
        location = found[0]
        if archive is None and Path(location.path).stat().st_size > candidate.limits.xml_size:
            raise candidate.limits.exceeded("xml_size", candidate.name)
        data = archive.read(location.entry) if archive else Path(location.path).read_bytes()
        summary = manifest.summarise(location, data, candidate.limits)
        if summary is None:  # with no handle, it is no more than a deposit
            return [Source(sword_reader.__name__, candidate.name, candidate.path, location, lacks_id=True)]
    elif archive and archive.has(bagged.PROPERTIES):
        summary = bagged.summarise(ManifestLocation(candidate.path, candidate.name, bagged.PROPERTIES), archive)
    else:
        return None
    return [Source(__name__, candidate.name, candidate.path, summary)] if summary else None


def gather(sources: Iterable[Source]) -> Iterator[Source]:
    by_handle: dict[str, AipSummary] = {}
    copies: dict[str, list[str]] = {}
    for source in sources:
        first = by_handle.setdefault(source.data.handle, source.data)
        if first.digest == source.data.digest:
            copies.setdefault(first.handle, []).append(source.name)
        else:
            other = first.location.source_name
            clash = f"It has the handle {first.handle}, as {other} has, but differs. Import one of them."
            yield replace(source, error=InputError(clash))
    for plan in plans(by_handle.values()):
        summaries = list(plan.versions.values())
        names = dict.fromkeys(name for each in summaries for name in copies[each.handle])
        yield Source(__name__, ", ".join(names), summaries[-1].location.path, plan)


def read(source: Source, context: ReadContext) -> History:
    plan: Plan = source.data
    aips: list[Aip] = []
    for number, summary in plan.versions.items():
        try:
            contents = _contents(summary, context)
        except InputError as error:
            before = f"In {summary.handle}: " if len(plan.versions) > 1 else ""
            raise with_context(error, before, handle=summary.handle) from None
        if not contents.stated and summary.kind != "site":
            contents.incoming.statements += contents.described_access
            if contents.incoming.policy is None:
                context.warn(f"The AIP of {summary.handle} was made without its policies, so it arrives open to all.")
        elif contents.incoming.policy == () and not contents.withdrawn:
            context.warn(f"No policy of {summary.handle} lets anyone read it, so it arrives closed to all.")
        contents.incoming.state.members = plan.members
        aips.append(Aip(number, summary, contents))
    for role in ("parent", "child"):
        if handles := [handle for each, handle in plan.absent if each == role]:
            named = f"Its {role} {handles[0]} is not in this import." if len(handles) == 1 else ""
            context.warn(named or f"Its {role} objects are not all in this import. It lacks:{listing(handles)}")
    return history_of(aips, context)


def _contents(summary: AipSummary, context: ReadContext) -> Contents:
    scope = f"aip:{summary.handle}"
    with open_package(summary.location, context) as package:
        if summary.bagged:
            return bagged.contents(package, summary.kind, summary.handle, scope)
        return manifest.contents(package, scope)
