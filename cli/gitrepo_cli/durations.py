"""Lengths of time as people type them."""

import re
from datetime import timedelta

from .parameters import UsageError

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400, "y": 365 * 86400}
_AMOUNT = r"([0-9]{1,9}(?:\.[0-9]+)?) *([smhdwy]) *"
_LONGEST = 1000 * _SECONDS["y"]  # so that it can be taken from today's date


def duration(text: str | None) -> timedelta | None:
    if text is None:
        return None
    spelled = text.strip().lower()
    if not re.fullmatch(f"0|({_AMOUNT})+", spelled):
        raise UsageError(f"{text!r} is not a duration. Write a number and s, m, h, d, w or y, as in 30d or 2h.")
    seconds = sum(float(amount) * _SECONDS[unit] for amount, unit in re.findall(_AMOUNT, spelled))
    return timedelta(seconds=min(seconds, _LONGEST))
