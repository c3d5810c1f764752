"""Exports that load on first use, so that a short command starts quickly."""

from collections.abc import Callable, Sequence
from importlib import import_module


def lazy_exports(package: str, names: Sequence[str], *modules: str) -> Callable[[str], object]:
    """A module's `__getattr__`, which finds each of `names` in the first of `modules` that has it."""

    def find(name: str) -> object:
        for module in modules if name in names else ():
            if (value := vars(import_module(f"{package}.{module}")).get(name)) is not None:
                return value
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
