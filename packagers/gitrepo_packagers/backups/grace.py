"""The grace period, during which a backup keeps what was purged or redacted."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta


@dataclass(frozen=True, kw_only=True)
class Grace:
    """As one run sees it.

    now: erase all that is waiting. forced: the objects to erase now, whatever history the backup holds of them.
    wrong_clock: why `date` cannot be right, if it cannot. No period ends then.
    """

    date: datetime
    days: int
    now: bool
    forced: Collection[str]
    wrong_clock: str | None

    def end(self, erased: datetime) -> datetime | None:
        return erased + timedelta(days=self.days) if self.days else None

    def keeps(self, object_id: str, until: datetime) -> bool:
        return not (self.now or object_id in self.forced) and (self.date < until or bool(self.wrong_clock))
