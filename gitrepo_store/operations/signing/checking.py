"""Checking an object's revisions against the keys that the caller trusts."""

import base64
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Literal, NamedTuple

from ...disk.stored import StoredObject
from ...model.evidence import Signature
from ...model.history import Revision
from ...model.results import Fault
from ...model.times import now
from ...util.warnings import warn
from .signatures import Signed, as_bytes, compare, signatures_of
from .ssh import fingerprint, signer_of
from .statement import parts_of
from .trust import Trust


class Checked(NamedTuple):
    signed: int
    faults: list[Fault]


class _Problem(NamedTuple):
    kind: Literal["unsigned", "rewritten"]
    text: str


def check_signatures(stored: StoredObject, trust: Trust) -> Checked:
    """It reads no file. That each matches the SHA-256 in its manifest is for the caller to check."""
    by_revision, faults, signed = signatures_of(stored), [], 0
    for revision in stored.revisions:
        if problem := _problem(stored, revision, by_revision.pop(revision.number, []), trust):
            text = f"revision {revision.number} {problem.text}"
            faults.append(Fault(id=stored.id, problem=text, versions=(revision.version,), kind=problem.kind))
        else:
            signed += 1
    for number, signatures in sorted(by_revision.items()):
        if any(_doubt(each.signature, trust) is None for each in signatures):
            faults.append(Fault(id=stored.id, problem=f"revision {number} was signed, and is gone", kind="rewritten"))
    return Checked(signed, faults)


def _problem(stored: StoredObject, revision: Revision, signatures: list[Signed], trust: Trust) -> _Problem | None:
    doubts = [_doubt(each.signature, trust) for each in signatures]
    trusted = [each for each, doubt in zip(signatures, doubts, strict=True) if doubt is None]
    if not trusted:
        return next(filter(None, doubts), _Problem("unsigned", "is not signed"))
    parts = parts_of(stored, revision)
    matching = [found for each in trusted if (found := compare(stored, revision, parts, each)).matches]
    if not matching:
        return _Problem("rewritten", "is not as it was signed, so it was rewritten")
    best = min(matching, key=lambda each: (len(each.uncovered), len(each.redactions)))
    if best.uncovered:
        stamp = ", with a timestamp" * (trust.authority is not None)
        told = f"is as it was signed, except that a redaction reworded {', '.join(best.uncovered)}"
        return _Problem("unsigned", f"{told}. If that is as it should be, sign it again{stamp}")
    for event in reversed(best.redactions):
        told = (
            f"Revision {revision.number} of {stored.id} is as it was signed, but for what was redacted on "
            f"{event.timestamp.date()}: {event.details.get('name', '')}. No signature covers that redaction."
        )
        warn("redacted-since", told, id=stored.id, revision=revision.number)
    return None


def _doubt(signature: Signature, trust: Trust) -> _Problem | None:
    """Why a signature does not count, whatever it says."""
    key = signer_of(as_bytes(signature.statement), signature.signature)
    if key is None:
        return _Problem("rewritten", "has a signature that does not fit its statement")
    if not trust.knows(key):
        return _Problem("unsigned", f"is signed by a key that is not among the signers, {fingerprint(key)}")
    moments = [now()] if trust.authority is None else list(_stamped(signature, trust.authority))
    if not moments:
        return _Problem("unsigned", "has no timestamp from this authority")
    if not any(trust.accepts(key, moment) for moment in moments):
        when = (
            "is not valid today, and only a timestamp can show that it was"
            if trust.authority is None
            else "was not valid"
        )
        return _Problem("unsigned", f"is signed by {fingerprint(key)}, which {when} at the time")
    return None


def _stamped(signature: Signature, authority: bytes) -> Iterator[datetime]:
    from .timestamps import stamped_at

    for stamp in signature.stamps:
        with suppress(ValueError):
            yield from filter(None, [stamped_at(base64.b64decode(stamp), as_bytes(signature.signature), authority)])
