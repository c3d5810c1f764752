"""Exports that load on first use, so that a short command starts quickly."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module


def lazy_exports(exporter: str, homes: Mapping[str, str]) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of the module `exporter`.

    Args:
        exporter: The module's `__name__`.
        homes: For each module, spelt as an import would, the names that come from it, separated by spaces.
    """
    home_of = {name: module for module, names in homes.items() for name in names.split()}
    owner = sys.modules[exporter]

    def find(name: str) -> object:
        if name not in home_of:
            raise AttributeError(f"module {exporter!r} has no attribute {name!r}")
        setattr(owner, name, found := getattr(import_module(home_of[name], owner.__package__), name))
        return found

    return find, lambda: sorted({*vars(owner), *home_of})
