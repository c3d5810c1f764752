"""Checking this computer's clock against the time of the store's last write.

A dated reference means whatever was the latest then. A write that is dated too early would change that, and one that
is dated too late carries its date for ever.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

from ..errors import InputError, StateError
from ..model.times import format_time, now, parse_time
from ..util.warnings import warn
from .durable import atomic_file, read_bytes

_DRIFT = timedelta(minutes=5)  # between machines that share a store
_LONG_PAUSE, _LONGEST_PAUSE = timedelta(days=366), timedelta(days=3653)


class Clock:
    """`fallback` gives what else is known of the last write, for a store that has no record at `path` yet."""

    def __init__(self, path: str, fallback: Callable[[], datetime | None]) -> None:
        self._path, self._fallback = path, fallback

    def last_write(self) -> datetime | None:
        with suppress(InputError):
            return parse_time((read_bytes(self._path) or b"").decode("ascii", "replace").strip())
        return self._fallback()

    def check(self) -> datetime:
        """The earliest time that a new write may carry. Raises StateError if the clock cannot be right."""
        last, moment = self.last_write(), now()
        if last is None:
            return moment
        told = f"This computer's clock says {_shown(moment)}, and the store was last written at {_shown(last)}."
        if not -_DRIFT <= moment - last <= _LONGEST_PAUSE:
            raise StateError(
                f"{told} A wrong date would stay for ever, so set the clock right first. If it is right already, "
                "run `gitrepo clock --accept`.",
                code="wrong-clock",
                remedy="check-clock",
                facts={"now": moment, "last_write": last},
            )
        if moment - last > _LONG_PAUSE:
            warn("clock-jumped", f"{told} If the clock is wrong, set it right before you go on.", last_write=last)
        return max(moment, last)

    def note(self, moment: datetime) -> None:
        """Record a write. It is not synced: after a power cut, the time of an earlier write does nearly as well."""
        with suppress(OSError):
            descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o666)
            try:
                os.write(descriptor, _line(max(moment, now())))
            finally:
                os.close(descriptor)

    def set(self, last_write: datetime) -> None:
        with atomic_file(self._path) as stream:
            stream.write(_line(last_write))


def _line(moment: datetime) -> bytes:
    return f"{format_time(moment)}\n".encode()


def _shown(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M} UTC"
