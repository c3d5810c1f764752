"""One way to spread work: over local processes, or over a Dask cluster."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Self, TypeVar

from ..errors import GitrepoError, InputError, StorageError, missing_extra
from .warnings import WarningRecord, pass_on, redirect_warnings, warn

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")
R = TypeVar("R")
_Answer = tuple[R | GitrepoError, list[WarningRecord]]
# By name, since Dask may not be installed.
_ENDINGS = ("BrokenProcessPool", "KilledWorker", "FutureCancelledError", "CancelledError", "ClosedClientError")
_ASK_FOR_WORKERS_AFTER = 5  # seconds


class Workers:
    """Runs tasks in `jobs` local processes (by default enough for all cores), or on the Dask scheduler at `scheduler`.

    A task and its batches must pickle, and a task must be safe to repeat: Dask runs it again when a worker dies.
    """

    def __init__(self, *, jobs: int | None = None, scheduler: str | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise InputError("The number of jobs must be 1 or more.")
        self.jobs = jobs or cores() + 1  # one more, so that no core idles while a worker waits for the disk
        self.remote = scheduler is not None
        self._scheduler = scheduler
        self._submit: Callable[[Any, Any], Future[Any]] | None = None
        self._client: Any = None
        self._open = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._submit = self._client = None
        self._open.__exit__(*error)

    def map(self, task: Callable[[T], R], batches: Iterable[T]) -> Iterator[R]:
        """The result of each batch, in order. Only a few batches are taken ahead of the results."""
        waiting = iter(batches)
        first = list(islice(waiting, 2))
        if self._scheduler is None and (self.jobs == 1 or len(first) < 2):
            yield from map(task, chain(first, waiting))
            return
        self._submit = self._submit or (self._connect(self._scheduler) if self._scheduler else self._fork())
        running: deque[Future[_Answer[R]]] = deque()
        try:
            for batch in chain(first, waiting):
                running.append(self._submit(partial(_answer, task), batch))
                if len(running) >= 4 * self.jobs:
                    yield self._result(running.popleft())
            while running:
                yield self._result(running.popleft())
        except Exception as error:
            if type(error).__name__ not in _ENDINGS:
                raise
            raise StorageError(
                "A worker or its scheduler ended before the work was done. Nothing is lost: run the command again.",
                code="worker-ended",
                remedy="retry",
            ) from None

    def _result(self, future: Future[_Answer[R]]) -> R:
        """A cluster may get new workers at any time, so having none is a reason to speak, not to stop."""
        while self._client is not None and not future.done():
            with suppress(TimeoutError):
                future.result(_ASK_FOR_WORKERS_AFTER)
                break
            if not self._client.nthreads():
                warn(
                    "no-workers",
                    "The Dask scheduler has no worker left. Start one, or end this command: nothing is lost.",
                )
                break
        result, warnings = future.result()
        for warning in warnings:
            pass_on(warning)
        if isinstance(result, GitrepoError):
            raise result
        return result

    def _fork(self) -> Callable[[Any, Any], Future[Any]]:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        # Forking needs no second start-up, and no `__main__` guard in the caller's program.
        lifeline, holder = os.pipe()
        pool = ProcessPoolExecutor(self.jobs, multiprocessing.get_context("fork"), _serve, (lifeline, holder))

        def stop(failed: type[BaseException] | None, *_: object) -> None:
            if failed is None:
                pool.shutdown(cancel_futures=True)
            os.close(holder)  # any worker still busy ends at once, which is as safe as a crash
            os.close(lifeline)
            pool.shutdown(cancel_futures=True)

        self._open.push(stop)
        return pool.submit

    def _connect(self, address: str) -> Callable[[Any, Any], Future[Any]]:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("cluster", "A Dask scheduler") from None
        try:
            self._client = client = self._open.enter_context(Client(address, timeout=10, set_as_default=False))
            client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler with workers answers at {address}: {error}") from None
        self.jobs = max(sum(client.nthreads().values()), 1)
        # As one opaque call, so that Dask does not search a batch for keys of its own.
        return lambda task, batch: client.submit(partial(task, batch), key=f"gitrepo-{os.urandom(8).hex()}")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    waiting = iter(items)
    while batch := list(islice(waiting, size)):
        yield batch


def spread(items: Sequence[T], jobs: int, most: int = 200) -> Iterator[list[T]]:
    """Batches small enough that a few large objects still reach all the workers."""
    return batched(items, max(1, min(len(items) // (8 * jobs), most)))


def _answer(task: Callable[[T], R], batch: T) -> _Answer[R]:
    """In a worker. The warnings travel back with the result or the error, since the caller is in another process."""
    warnings: list[WarningRecord] = []
    with redirect_warnings(warnings.append):
        try:
            return task(batch), warnings
        except GitrepoError as error:
            return error, warnings


def _serve(lifeline: int, holder: int) -> None:
    """Make a worker end with its coordinator, and leave Ctrl-C to that."""
    import gc
    import signal
    import threading

    def watch() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    gc.freeze()  # to search what the coordinator had would copy all its memory, again and again
    os.close(holder)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
