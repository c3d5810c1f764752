"""Timing calls of the library, each in a forked process, so that none gains from the caches of another."""

import cProfile
import multiprocessing
import os
import pkgutil
import re
import resource
import time
import traceback
from importlib import import_module
from statistics import median
from typing import NamedTuple

import gitrepo_packagers
import gitrepo_store

from .common import duration, tell
from .measuring import RSS_UNIT, Failure


class Cost(NamedTuple):
    """`cpu` adds up the process and its workers; `memory` is the peak of the largest."""

    seconds: float
    cpu: float
    memory: int


def load_library():
    """Import every module now, so that no measurement includes an import."""
    for package in (gitrepo_store, gitrepo_packagers):
        for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
            import_module(module.name)


def forked(function):
    """The result of `function`, called in a process of its own."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def call():
        try:
            sender.send((function(), None))
        except Exception:
            sender.send((None, traceback.format_exc()))

    process = context.Process(target=call)
    process.start()
    sender.close()
    try:
        result, error = receiver.recv()
    except EOFError:
        result, error = None, "the process ended without a result"
    process.join()
    if error:
        raise Failure(error)
    return result


class Probe:
    """Collects the costs of one dimension at one size."""

    def __init__(self, label, options):
        self.label, self._options = label, options
        self.costs = {}
        self.expected = {}
        self.failed = False

    def measure(self, name, expected, action, check, *, before=None, repeats=1):
        """Time `action()`, after an untimed `before()`. `check` says from its result whether it did the work."""
        if not set(self._options.skip).isdisjoint(re.findall(r"\w+", name)):
            return None
        self.expected[name] = expected
        os.sync()
        try:
            costs = []
            for _ in range(repeats):
                if before:
                    forked(before)
                costs.append(forked(lambda: self._cost(name, action, check)))
        except Failure as failure:
            tell(f"{self.label}: {name} failed: {failure}")
            self.failed = True
            return None
        self.costs[name] = Cost(*map(median, zip(*costs, strict=True)))
        tell(f"{self.label}: {name} {duration(self.costs[name].seconds)}")
        return self.costs[name]

    def _cost(self, name, action, check):
        profile = cProfile.Profile() if self._options.profile else None
        start, cpu = time.perf_counter(), _cpu()
        result = profile.runcall(action) if profile else action()
        cost = Cost(time.perf_counter() - start, _cpu() - cpu, max(u.ru_maxrss for u in _usages()) * RSS_UNIT)
        if profile:
            self._options.profile.mkdir(parents=True, exist_ok=True)
            profile.dump_stats(self._options.profile / (re.sub(r"\W+", "-", f"{self.label} {name}") + ".prof"))
        if not check(result):
            raise Failure(f"it did not do the work: {str(result)[:500]}")
        return cost


def _usages():
    return resource.getrusage(resource.RUSAGE_SELF), resource.getrusage(resource.RUSAGE_CHILDREN)


def _cpu():
    return sum(usage.ru_utime + usage.ru_stime for usage in _usages())
