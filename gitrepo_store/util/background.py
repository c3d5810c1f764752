"""A second thread, so that one pass over content hashes and writes at the same time."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self


class BackgroundThread:
    """Makes calls in order, in a thread that starts with the first. At most `most` wait, which bounds memory."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._thread: ThreadPoolExecutor | None = None
        self._waiting: deque[Future[object]] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failed: type[BaseException] | None, *_: object) -> None:
        try:
            if failed is None:
                self.wait()
        finally:
            self.abandon()

    @property
    def busy(self) -> bool:
        """Whether a call has yet to end. Raises the error of one that has."""
        while self._waiting and self._waiting[0].done():
            self._waiting.popleft().result()
        return bool(self._waiting)

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        self._thread = self._thread or ThreadPoolExecutor(1)
        self._waiting.append(self._thread.submit(function, *arguments))
        if len(self._waiting) > self._most:
            self._waiting.popleft().result()

    def wait(self) -> None:
        while self._waiting:
            self._waiting.popleft().result()

    def abandon(self) -> None:
        """End the thread, dropping the calls that have not begun."""
        if self._thread is not None:
            self._thread.shutdown(cancel_futures=True)
