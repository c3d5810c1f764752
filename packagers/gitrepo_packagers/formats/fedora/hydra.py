"""The `rightsMetadata` of Hydra and of Stanford, which tell discovering a record from reading its files."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from gitrepo_store import Grant, InputError
from gitrepo_store.model.crosswalk.reading import first, found, words
from gitrepo_store.model.days import parse_day
from gitrepo_store.model.policies import PUBLIC_GROUP, strictest
from gitrepo_store.model.xml import Element, split_tag
from gitrepo_store.packaging import Policy

from ..base import Statement
from ..common.access import who


def all_may_discover(rights: Element) -> bool:
    return any(PUBLIC_GROUP in _groups(access) for access in _rules(rights, "discover"))


def statements(rights: Element | None, embargo: Element | None, labels: Mapping[str, str]) -> list[Statement]:
    """`labels` has the label of each datastream that is content, by its ID. A rule may name a file by either."""
    try:
        ruled = [] if rights is None else list(_ruled(rights, labels))
        held = None if embargo is None or first(embargo, "status").lower() != "embargoed" else embargo
        return ruled if held is None else _embargoed(ruled, held, rights, tuple(labels))
    except InputError as error:
        return [Statement(f"a date in its rightsMetadata or embargoMetadata cannot be read: {error.problem}")]


def _ruled(rights: Element, labels: Mapping[str, str]) -> Iterator[Statement]:
    reads, discovers = _rules(rights, "read"), _rules(rights, "discover")
    reading = strictest([_policy(each) for each in reads if not found(each, "file")] or [()])
    term = _grants([PUBLIC_GROUP], _day(rights, "embargo/machine/date"), _day(rights, "lease/machine/date"))
    if any(found(each, "machine/none") for each in discovers):
        yield Statement("its rightsMetadata lets nobody discover it")
    finding = _union(reading, _grants({group for each in discovers for group in _groups(each)}))
    whole = strictest([finding, term])
    yield Statement(f"its rightsMetadata lets {who(whole)} {'read' if finding == reading else 'discover'} it", whole)
    undecided, strays = set(labels), []
    for access in (each for each in reads if found(each, "file")):
        for file in map(words, found(access, "file")):
            named = tuple(name for name, label in labels.items() if file in (name, label))
            undecided.difference_update(named)
            stated = Statement(
                f"its rightsMetadata lets {who(_policy(access))} read {file!r:.100}", _policy(access), named
            )
            yield stated
            strays += [] if named or stated.policy is None else [stated]
    rest = tuple(sorted(undecided))
    if finding != reading:
        yield Statement(f"its rightsMetadata lets {who(reading)} read the files", reading, rest)
    # A file that no datastream is named after may be any of them.
    yield from (Statement(each.evidence, each.policy, rest) for each in strays)


def _embargoed(
    ruled: list[Statement], embargo: Element, rights: Element | None, files: tuple[str, ...]
) -> list[Statement]:
    """Stanford swaps in the rules of `releaseAccess` on the day. Until then those of `rightsMetadata` hold."""
    day = _day(embargo, "releaseDate")
    evidence = f"its embargoMetadata has an embargo until {day or 'an unknown day'}"
    if rights is None or not all_may_discover(rights):
        return [*ruled, Statement(evidence, (Grant(start=day),) if day else ())]
    later = [each for holder in found(embargo, "releaseAccess") for each in _rules(holder, "read")]
    opened = (
        _grants({group for each in later if not found(each, "file") for group in _groups(each)}, day) if day else ()
    )
    if any(found(each, "file") for each in (*later, *_rules(rights, "read"))):
        return [*ruled, Statement(evidence, (Grant(start=day),) if day else (), files)]
    groups = {group for each in _rules(rights, "read") for group in _groups(each)} - {PUBLIC_GROUP}
    dated = any(found(each, "machine/embargoReleaseDate") for each in _rules(rights, "read"))
    meanwhile = _grants(groups, day if dated else None)
    return [*(each for each in ruled if each.files is None), Statement(evidence, _union(meanwhile, opened), files)]


def _rules(rights: Element, kind: str) -> list[Element]:
    return [access for access in found(rights, "access") if access.get("type") == kind]


def _policy(access: Element) -> Policy:
    return _grants(_groups(access), _day(access, ".//embargoReleaseDate"))


def _groups(access: Element) -> set[str]:
    rules = (rule for rule in access.iterfind("{*}machine/*") if not rule.get("rule"))  # as in no-download
    names = {"world": PUBLIC_GROUP}
    return {words(r) if (kind := split_tag(r)[1]) == "group" else names.get(kind, "") for r in rules} - {""}


def _grants(groups: Iterable[str], start: date | None = None, end: date | None = None) -> Policy:
    grants = tuple(Grant(group, start, end) for group in sorted(groups))
    return None if Grant() in grants else grants


def _union(one: Policy, other: Policy) -> Policy:
    return None if one is None or other is None else tuple(dict.fromkeys((*one, *other)))


def _day(element: Element, path: str) -> date | None:
    days = [parse_day(text) for each in found(element, path) if (text := words(each))]
    return (min if path.startswith("lease") else max)(days, default=None)
