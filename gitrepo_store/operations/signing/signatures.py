"""The signatures among an object's events, and how each compares with its revision today."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...disk.stored import StoredObject
from ...model.evidence import Signature
from ...model.history import Event, Revision, revision_of
from .statement import GitIds, Part, git_ids, parts_of, statement


class Signed(NamedTuple):
    """A signature, and the redactions that came after it."""

    signature: Signature
    redactions: tuple[Event, ...]


class Comparison(NamedTuple):
    """A revision against one statement.

    matches: it is as was signed, but for what redactions changed. digests: of the parts that were signed.
    redactions: those that reached it. uncovered: what they put new text into, which nobody has signed.
    """

    matches: bool
    digests: set[str]
    redactions: list[Event]
    uncovered: list[str]


def signatures_of(stored: StoredObject) -> dict[int, list[Signed]]:
    """By revision, the newest first."""
    found: defaultdict[int, list[Signed]] = defaultdict(list)
    stamps: defaultdict[str, list[str]] = defaultdict(list)
    later: tuple[Event, ...] = ()
    for event in reversed(stored.events):
        details = defaultdict(str, event.details)
        if event.type == "redact":
            later += (event,)
        elif event.type == "timestamp":
            stamps[details["signature"]].insert(0, details["reply"])
        elif event.type == "sign" and (number := revision_of(event)):
            signature = Signature(
                id=stored.id,
                revision=number,
                timestamp=event.timestamp,
                agent=event.agent,
                stamps=tuple(stamps[digest_of(details["signature"])]),
                **{name: details[name] for name in ("key", "statement", "signature")},
            )
            found[number].append(Signed(signature, later))
    return dict(found)


def digest_of(signature: str) -> str:
    return hashlib.sha256(as_bytes(signature)).hexdigest()


def as_bytes(text: str) -> bytes:
    return text.encode("utf-8", "replace")


def compare(stored: StoredObject, revision: Revision, parts: Mapping[str, Part], signed: Signed) -> Comparison:
    """Take the redactions back, as far as digests go, and see whether that gives the statement."""
    digests, ids, reached = set(parts), git_ids(stored, revision), []
    for event in signed.redactions:
        names = (f"revision {revision.number}", f"version {revision.version}")
        tag, commit = (event.details.get(name, "").split() for name in names)
        if len(tag) == 2:
            reached.append(event)
            ids = GitIds(tag[0], commit[0] if commit else ids.commit)
            digests.difference_update(event.details.get(f"parts added to {revision.number}", "").split())
            digests.update(event.details.get(f"parts taken from {revision.number}", "").split())
    uncovered = sorted({part.about for digest, part in parts.items() if digest not in digests and not part.spelt_out})
    return Comparison(
        statement(stored, revision, ids, digests) == signed.signature.statement, digests, reached, uncovered
    )


def changed_parts(before: StoredObject, after: StoredObject) -> Iterator[tuple[str, str]]:
    """For the event of a redaction: what `compare` will need of each signed revision."""
    signed = signatures_of(before)
    for old, new in zip(before.revisions, after.revisions, strict=True):
        if old.number in signed and git_ids(before, old) != git_ids(after, new):
            had, has = parts_of(before, old).keys(), parts_of(after, new).keys()
            changes = {"taken from": had - has, "added to": has - had}
            yield from ((f"parts {how} {old.number}", " ".join(sorted(each))) for how, each in changes.items() if each)
