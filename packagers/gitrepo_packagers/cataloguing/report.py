"""What `meta_import` did with each row."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

from gitrepo_store import GitrepoError
from gitrepo_store.util.api import public


@dataclass(frozen=True, kw_only=True)
class CellChange:
    """One change that a row makes to its object.

    Attributes:
        column: A field with its language, such as "dc.title[de]", or "access", or "container".
        cell: Where the sheet has it, such as "C7".
        old: The values that the object had.
        new: The values that it gets.
    """

    column: str
    cell: str
    old: tuple[str, ...]
    new: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class CorrectedRow:
    """What became of one row.

    Attributes:
        row: Its number, as the spreadsheet shows it.
        id: Its object, if that is known.
        outcome: "updated", "unchanged" or "failed", or "created" for a row whose id is DSpace's `+`.
        version: The object's latest version afterwards. In a dry run, the one that it has.
        changes: What the row changed or, in a dry run, would change. A row that failed may still close its object.
        released: Whether this run released the object or, in a dry run, would try to.
        reason: Why it failed.
        code: The exit code of the error if it failed, and otherwise 0.
    """

    row: int
    id: str | None
    outcome: Literal["created", "updated", "unchanged", "failed"]
    version: int | None = None
    changes: tuple[CellChange, ...] = ()
    released: bool = False
    reason: str | None = None
    code: int = 0


@dataclass(frozen=True, kw_only=True)
class CorrectionReport:
    """The result of `meta_import`.

    Attributes:
        rows: One for each row of the sheet, in order.
        warnings: What the caller should know besides, as sentences.
    """

    rows: tuple[CorrectedRow, ...]
    warnings: tuple[str, ...] = ()

    @property
    def failed(self) -> tuple[CorrectedRow, ...]:
        """The rows whose outcome is "failed"."""
        return tuple(each for each in self.rows if each.outcome == "failed")

    @public
    def counts(self) -> dict[str, int]:
        """Count the rows by outcome.

        Returns:
            The number of rows for each outcome that occurs, as in `{"updated": 2, "unchanged": 98}`.
        """
        return dict(Counter(each.outcome for each in self.rows))


def failure(row: CorrectedRow, error: GitrepoError) -> CorrectedRow:
    return replace(row, outcome="failed", released=False, reason=str(error), code=error.exit_code)
