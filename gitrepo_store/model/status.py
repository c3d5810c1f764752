"""What the events and revisions of an object add up to."""

from collections.abc import Sequence
from typing import Literal

from .history import Event, Revision

Status = Literal["pending", "submitted", "in-revision", "released", "withdrawn"]
_REVIEW: dict[str, Status] = {"submit": "submitted", "revise": "in-revision"}


def statuses(latest: int, revisions: Sequence[Revision], events: Sequence[Event], first: int = 1) -> list[Status]:
    """The status of each version from `first` to `latest`.

    A version inherits the status of the one before, until someone releases; the next is then pending.
    A forced revision passes a draft's status on unchanged.
    """
    verdicts = {event.version: _REVIEW[event.type] for event in events if event.type in _REVIEW}
    released = {revision.version: revision for revision in revisions}
    turns = sorted(number for number in verdicts.keys() | released.keys() if number < first)
    result: list[Status] = []
    carried: Status = "pending"
    for number in (*turns, *range(first, latest + 1)):
        carried = verdicts.get(number, carried)
        if number >= first:
            result.append("released" if number in released else carried)
        if number in released and not released[number].forced:
            carried = "pending"
    return result
