"""Recording that a source was taken although it fails its own checksums."""

import hashlib
from dataclasses import replace

from gitrepo_store import Event
from gitrepo_store.errors import listing
from gitrepo_store.model.codec import dump
from gitrepo_store.packaging import History

from ..formats.base import ReadContext
from ..formats.common.checksums import altered

MISMATCH = "checksum-mismatch"


def with_mismatches(history: History, context: ReadContext) -> History:
    """An event for each, with both digests. The source gets other fingerprints, so a sound copy is not passed over."""
    if not context.mismatches:
        return history
    paths = listing(list(dict.fromkeys(repr(each["path"]) for each in context.mismatches)))
    if history.refs or history.public:
        raise altered(f"gitrepo wrote this package, so it is never taken with a wrong checksum:{paths}")
    context.warn(f"These do not match their checksums, and are taken as they are. An event has both digests:{paths}")
    mark = hashlib.sha256(dump(context.mismatches)).hexdigest()[:16]
    versions, known_as = [], [history.id or ""]
    for version in history.versions:
        if description := version.changes.description:
            known_as += description.aliases
            marked = replace(description, fingerprints=tuple(f"{each}+{mark}" for each in description.fingerprints))
            version = replace(version, changes=replace(version.changes, description=marked))
        versions.append(version)
    stored = next(filter(None, map(context.stored, filter(None, known_as))), None)
    recorded = [event.details for event in stored.events if event.type == MISMATCH] if stored else []
    moment = max([context.started, *(each.timestamp for each in history.events)])
    events = (
        Event(type=MISMATCH, version=len(versions), timestamp=moment, agent=context.agent, message=_told(f), details=f)
        for f in context.mismatches
        if f not in recorded
    )
    return replace(history, versions=tuple(versions), events=(*history.events, *events))


def _told(facts: dict[str, str]) -> str:
    return "{path} should have the {algorithm} {expected}, and has {found}".format_map(facts)
