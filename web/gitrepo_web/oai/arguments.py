"""What a harvester asks for, checked, and carried from page to page in a resumption token."""

import base64
import json
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

_SPEC = r"[A-Za-z0-9_.!~*'()-]+"
_LISTS = ({"metadataPrefix"}, {"from", "until", "set"})
# Each verb's required and optional arguments.
_VERBS: dict[str, tuple[set[str], set[str]]] = {
    "Identify": (set(), set()),
    "ListMetadataFormats": (set(), {"identifier"}),
    "ListSets": (set(), set()),
    "GetRecord": ({"identifier", "metadataPrefix"}, set()),
    "ListIdentifiers": _LISTS,
    "ListRecords": _LISTS,
}
_RESUMABLE = ("ListSets", "ListIdentifiers", "ListRecords")
_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(T[0-9]{2}:[0-9]{2}:[0-9]{2}Z)?"
# The response repeats the arguments, so each must fit its type in the schema.
_SYNTAX = {
    "identifier": r"[A-Za-z][A-Za-z0-9+.-]*:(?!//)([A-Za-z0-9_.!~*'();/?:@&=+$,-]|%[0-9A-Fa-f]{2})+|[A-Za-z0-9_./-]+",
    "metadataPrefix": _SPEC,
    "set": rf"{_SPEC}(:{_SPEC})*",
    "from": _DATE,
    "until": _DATE,
    "resumptionToken": r"[ -~]+",
}


class OaiError(Exception):
    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class Question(NamedTuple):
    """`after` is the id that ended the page before, and `cursor` the number of entries sent so far."""

    arguments: Mapping[str, str]
    since: datetime | None = None
    until: datetime | None = None
    after: str | None = None
    cursor: int = 0

    def token(self, after: str, sent: int) -> str:
        """It holds all there is to know, so it outlives the server and never expires."""
        state = json.dumps([self.arguments, after, self.cursor + sent], separators=(",", ":"))
        return base64.urlsafe_b64encode(state.encode()).decode().rstrip("=")


def parse(pairs: Sequence[tuple[str, str]]) -> Question:
    verbs = [value for name, value in pairs if name == "verb"]
    if len(verbs) != 1 or verbs[0] not in _VERBS:
        raise OaiError("badVerb", f"Give one verb from {', '.join(_VERBS)}.")
    arguments = dict(pairs)
    if len(arguments) < len(pairs):
        raise OaiError("badArgument", "An argument is repeated.")
    for name, pattern in _SYNTAX.items():
        if name in arguments and not re.fullmatch(pattern, arguments[name]):
            raise OaiError("badArgument", f"The value of {name} is malformed.")
    if verbs[0] in _RESUMABLE and arguments.keys() == {"verb", "resumptionToken"}:
        return _resumed(verbs[0], arguments["resumptionToken"])
    required, optional = _VERBS[verbs[0]]
    if not required <= arguments.keys() - {"verb"} <= required | optional:
        usage = " ".join([*sorted(required), *(f"[{name}]" for name in sorted(optional))]) or "no argument"
        alone = ", or resumptionToken alone" if verbs[0] in _RESUMABLE else ""
        raise OaiError("badArgument", f"{verbs[0]} takes {usage}{alone}.")
    return Question(arguments, *_span(arguments.get("from"), arguments.get("until")))


def _span(first: str | None, last: str | None) -> tuple[datetime | None, datetime | None]:
    if first and last and (len(first) != len(last) or first > last):
        raise OaiError("badArgument", "from and until must have the same granularity, and be in order.")
    try:
        since, until = (datetime.fromisoformat(text).replace(tzinfo=UTC) if text else None for text in (first, last))
    except ValueError:
        raise OaiError("badArgument", "There is no such date.") from None
    if until and last:  # which includes the whole of its second or day
        until += (timedelta(seconds=1) if "T" in last else timedelta(days=1)) - timedelta(microseconds=1)
    return since, until


def _resumed(verb: str, token: str) -> Question:
    try:
        arguments, after, cursor = json.loads(base64.urlsafe_b64decode(token + "=="))
        ours = arguments["verb"] == verb and "resumptionToken" not in arguments and after.isascii()
        if ours and type(cursor) is int and 0 < cursor < 2**53:
            return parse(list(arguments.items()))._replace(after=after, cursor=cursor)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OaiError):
        pass
    raise OaiError("badResumptionToken", "This repository gave no such token for this verb.")
