"""The embargo of the deposit form. Once something is released, the form sets one only on the files that it adds."""

from collections.abc import Collection, Sequence

from gitrepo_store import Edit, InputError, PolicyRecord
from gitrepo_store.model.days import parse_day
from gitrepo_store.model.policies import has_embargo
from gitrepo_store.model.times import now

from .posted import Posted


def values_of(policies: Sequence[PolicyRecord]) -> dict[str, str]:
    days = [(each.path, grant.start) for each in _embargoes(policies) for grant in each.grants or () if grant.start]
    whole = [day for path, day in days if path is None]
    day = max(whole or [day for _, day in days], default="")
    return {"embargo": str(day), "embargo_of": "object" if whole else "files"}


def write_embargo(
    edit: Edit, posted: Posted, policies: Sequence[PolicyRecord], kept: Collection[str], added: Collection[str]
) -> None:
    """`policies` are those that the form may change, and `kept` the files that it may put under the embargo."""
    before, is_whole = values_of(policies), posted["embargo_of"] == "object"
    if "embargo" not in posted:
        return
    day = parse_day(posted["embargo"]) if posted["embargo"] else None
    changed = str(day or "") != before["embargo"] or (day and is_whole != (before["embargo_of"] == "object"))
    if changed and day and day <= now().date():
        raise InputError(f"The embargo would end on {day}. Choose a day in the future, or leave it empty.")
    for each in _embargoes(policies) if changed else ():
        if day is None or is_whole != (each.path is None):
            edit.policy_unset(file=each.path)
    if day and is_whole and changed:
        edit.embargo_set(day)
    elif day and not is_whole:
        if changed and not (kept or added):
            raise InputError("The embargo is for the files, and there are none. Add them, or choose the whole item.")
        for path in sorted({*added, *(path.partition("/")[0] for path in kept if changed)}):
            edit.embargo_set(day, file=path)


def _embargoes(policies: Sequence[PolicyRecord]) -> list[PolicyRecord]:
    """Those that are nothing else. A curator may have written others."""
    return [each for each in policies if has_embargo(each.grants) and len(each.grants or ()) == 1]
