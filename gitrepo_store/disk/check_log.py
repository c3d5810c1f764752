"""state/verified: a line with the time and the id whenever an object is found sound. The last one counts."""

from contextlib import suppress
from datetime import datetime

from ..model.times import format_time, now
from .durable import atomic_file, read_bytes
from .layout import Layout
from .locks import Locks


class CheckLog:
    def __init__(self, layout: Layout, locks: Locks) -> None:
        self._path, self._locks = layout.verified, locks

    def times(self) -> dict[str, str]:
        return self._read()[0]

    def add(self, moment: datetime, ids: list[str]) -> None:
        time = format_time(moment)
        with suppress(OSError), self._locks.named("verified"), open(self._path, "ab") as stream:
            stream.write("".join(f"{time} {name}\n" for name in ids).encode())

    def shorten(self) -> None:
        with suppress(OSError), self._locks.named("verified"):
            times, lines = self._read()
            if lines > 2 * len(times) + 1000:
                with atomic_file(self._path) as stream:
                    stream.writelines(f"{moment} {name}\n".encode() for name, moment in times.items())

    def _read(self) -> tuple[dict[str, str], int]:
        lines = (read_bytes(self._path) or b"").decode("ascii", "replace").splitlines()
        latest = format_time(now())  # a time in the future, from damage or a wrong clock, would excuse it for ever
        return {line[28:]: line[:27] for line in lines if line[:27] <= latest}, len(lines)
