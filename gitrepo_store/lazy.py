"""Exports that load on first use, so that a short command starts quickly."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module


def lazy_exports(exporter: str, homes: Mapping[str, str]) -> Callable[[str], object]:
    """The `__getattr__` of the module `exporter`.

    homes: for each module, relative to the exporter's package, the names that come from it, parted by spaces.
    """
    home_of = {name: module for module, names in homes.items() for name in names.split()}

    def find(name: str) -> object:
        if name not in home_of:
            raise AttributeError(f"module {exporter!r} has no attribute {name!r}")
        owner = sys.modules[exporter]
        setattr(owner, name, found := getattr(import_module(f".{home_of[name]}", owner.__package__), name))
        return found

    return find
