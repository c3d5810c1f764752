"""What an export must tell of the system that will receive it. Each is told once, with all the objects that it hits."""

from typing import NamedTuple

from gitrepo_store.errors import listing
from gitrepo_store.util.warnings import WarningRecord, pass_on


class Caution(NamedTuple):
    """The code of a warning, and its text, which gives cause and remedy and is followed by the objects.

    `abridged` is for one that concerns nearly every object, and has one remedy for all.
    """

    code: str
    text: str
    abridged: bool = False


class Cautions:
    """Gathers the cautions of one export."""

    def __init__(self) -> None:
        self._found: dict[Caution, dict[str, list[str]]] = {}

    def add(self, caution: Caution, object_id: str, *details: str) -> None:
        self._found.setdefault(caution, {}).setdefault(object_id, []).extend(details)

    def add_if_any(self, caution: Caution, object_id: str, details: list[str]) -> None:
        if details:
            self.add(caution, object_id, *dict.fromkeys(details))

    def tell(self) -> None:
        for (code, text, abridged), objects in self._found.items():
            lines = [f"{name}: {', '.join(details)}" if details else name for name, details in objects.items()]
            listed = listing(lines) if abridged else listing(lines, len(lines))
            pass_on(WarningRecord(code, text + listed, {"ids": tuple(objects), "details": objects}))
