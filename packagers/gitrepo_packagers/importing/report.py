"""What an import or a restore did with each source."""

import os
from collections import Counter
from dataclasses import astuple, dataclass, fields

from gitrepo_store.disk.durable import atomic_file
from gitrepo_store.disk.layout import check_output
from gitrepo_store.errors import translate_os_errors
from gitrepo_store.model.output import csv_text, json_text
from gitrepo_store.model.results import Outcome


@dataclass(frozen=True, kw_only=True)
class ImportedObject:
    """One source.

    outcome: `copied` for a public export; `supplied` when missing content arrived; `ahead` when the store has
        all of it and more; `skipped` when told to keep what exists; `ignored` for a file that is no source.
    bytes: the size of its distinct contents. code: the exit code of the error that `reason` tells.
    """

    id: str | None
    source: str
    outcome: Outcome
    versions: int = 0
    bytes: int = 0
    reason: str | None = None
    code: int = 0


@dataclass(frozen=True, kw_only=True)
class ImportReport:
    objects: tuple[ImportedObject, ...]
    warnings: tuple[str, ...] = ()

    @property
    def failed(self) -> tuple[ImportedObject, ...]:
        return tuple(each for each in self.objects if each.outcome == "failed")

    def counts(self) -> dict[str, int]:
        return dict(Counter(each.outcome for each in self.objects))

    @translate_os_errors()
    def write(self, path: str | os.PathLike[str]) -> None:
        """Save it as JSON if the name ends in .json, and otherwise as CSV."""
        check_output(path)
        if os.fspath(path).lower().endswith(".json"):
            text = json_text(self)
        else:
            rows = [[field.name for field in fields(ImportedObject)], *map(astuple, self.objects)]
            text = "\ufeff" + csv_text(rows)  # the mark tells a spreadsheet that this is UTF-8
        with atomic_file(path) as stream:
            stream.write(text.encode("utf-8", "backslashreplace"))
