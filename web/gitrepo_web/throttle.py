"""How many requests each caller may make, so that no one program takes the server from the others."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from gitrepo_store import LimitError
from gitrepo_store.model.limits import Limits

AT_ONCE = 16  # requests that send something, for each caller


class Throttle:
    """It counts in this process's memory, and forgets a caller after a minute."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._guard = limits, threading.Lock()
        self._began = time.monotonic()
        self._counts: Counter[str] = Counter()
        self._sending: Counter[str] = Counter()

    def count(self, caller: str) -> None:
        with self._guard:
            if (passed := time.monotonic() - self._began) >= 60:
                self._began, self._counts, passed = time.monotonic(), Counter(), 0
            self._counts[caller] += 1
            if self._counts[caller] > (most := self._limits.requests_per_minute):
                raise _too_many(f"{most:,} requests a minute (requests_per_minute)", int(61 - passed))

    @contextmanager
    def sending(self, caller: str) -> Iterator[None]:
        with self._guard:
            if self._sending[caller] >= AT_ONCE:
                raise _too_many(f"{AT_ONCE} requests that send something at once", 1)
            self._sending[caller] += 1
        try:
            yield
        finally:
            with self._guard:
                self._sending -= Counter([caller])


def _too_many(limit: str, seconds: int) -> LimitError:
    told = f"This is past the limit of {limit}. Try again in {seconds} s."
    return LimitError(told, code="too-many-requests", remedy="retry", facts={"seconds": seconds})
