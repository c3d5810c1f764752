"""What an import or a restore did with each source."""

import os
from collections import Counter
from dataclasses import astuple, dataclass, fields
from typing import Literal, get_args

from gitrepo_store.disk.durable import atomic_file
from gitrepo_store.disk.layout import check_output
from gitrepo_store.model.output import csv_text, json_text
from gitrepo_store.model.results import Outcome
from gitrepo_store.util.api import public

SourceAccess = Literal["open", "embargoed", "restricted", "unstated"]


@dataclass(frozen=True, kw_only=True)
class ImportedObject:
    """What an import or a restore did with one source.

    Attributes:
        id: The object's system id, or None if it has none or that is not known.
        source: The file, folder or row that it came from.
        outcome: "created", "updated", "replaced", "unchanged" or "failed"; "copied" for a public export;
            "supplied" when missing content arrived; "ahead" when the store has all of it and more; "skipped" when
            told to keep what exists; or "ignored" for a file that is no source.
        versions: How many versions the source has.
        bytes: The size of its distinct contents.
        reason: Why it failed or was passed over.
        code: The exit code of the error if it failed, and otherwise 0.
        access: What the source says of who may read it: "open", "embargoed", "restricted" or "unstated". One closed
            file is enough for the middle two. None if it was not read, and in a restore.
        evidence: Where the source says so, and in which words.
    """

    id: str | None
    source: str
    outcome: Outcome
    versions: int = 0
    bytes: int = 0
    reason: str | None = None
    code: int = 0
    access: SourceAccess | None = None
    evidence: str | None = None


@dataclass(frozen=True, kw_only=True)
class ImportReport:
    """The result of an import.

    Attributes:
        objects: A row for each source.
        warnings: What the caller should know besides, as sentences.
    """

    objects: tuple[ImportedObject, ...]
    warnings: tuple[str, ...] = ()

    @property
    def failed(self) -> tuple[ImportedObject, ...]:
        """The rows whose outcome is "failed"."""
        return tuple(each for each in self.objects if each.outcome == "failed")

    @public
    def counts(self) -> dict[str, int]:
        """Count the rows by outcome.

        Returns:
            The number of rows for each outcome that occurs, as in `{"created": 2, "failed": 1}`.
        """
        return dict(Counter(each.outcome for each in self.objects))

    @public
    def access_counts(self) -> dict[str, int]:
        """Count the rows by access.

        Returns:
            The number of rows for each kind that occurs, as in `{"open": 2, "unstated": 1}`.
        """
        counts = Counter(each.access for each in self.objects)
        return {kind: counts[kind] for kind in get_args(SourceAccess) if counts[kind]}

    @public
    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the report to a file, which is replaced if it exists.

        Args:
            path: A name that ends in .json gets the whole report as JSON. Any other gets the rows as CSV.

        Raises:
            InputError: `path` lies among the own files of a store, or in a backup.
            StorageError: The file cannot be written.
        """
        check_output(path)
        if os.fspath(path).lower().endswith(".json"):
            text = json_text(self)
        else:
            rows = [[field.name for field in fields(ImportedObject)], *map(astuple, self.objects)]
            text = "\ufeff" + csv_text(rows)  # the mark tells a spreadsheet that this is UTF-8
        with atomic_file(path) as stream:
            stream.write(text.encode("utf-8", "backslashreplace"))
