"""Exports that load on first use, so that a short command starts quickly."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module


def lazy_exports(exporter: str, names: Sequence[str], *modules: str) -> Callable[[str], object]:
    """The `__getattr__` of the module `exporter`. It takes each of `names` from the first of `modules` that has it.

    `modules` are relative to the exporter's package; list the quickest to load first.
    """

    def find(name: str) -> object:
        owner = sys.modules[exporter]
        for module in modules if name in names else ():
            if name in (found := vars(import_module(f".{module}", owner.__package__))):
                setattr(owner, name, found[name])
                return found[name]
        raise AttributeError(f"module {exporter!r} has no attribute {name!r}")

    return find
