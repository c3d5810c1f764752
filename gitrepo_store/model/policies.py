"""Who may read what, and from when."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

from ..errors import WrongTypeError

PUBLIC_GROUP = "public"


@dataclass(frozen=True)
class Grant:
    """Read access for a group. Days are those of UTC, and a `datetime` is cut down to its day.

    Attributes:
        group: Who may read. The default, "public", is everyone.
        start: The first day of access. None for no such limit.
        end: The last day of access. None for no such limit.

    Raises:
        InputError: `group` is not text, or `start` or `end` is not a date.
    """

    group: str = PUBLIC_GROUP
    start: date | None = None
    end: date | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.group, str):
            raise WrongTypeError(f"A grant's group must be a str, not {self.group!r:.60}.", facts={"argument": "group"})
        for name in ("start", "end"):
            day = getattr(self, name)
            if isinstance(day, datetime):  # a type checker lets it pass for a date
                object.__setattr__(self, name, (day.astimezone(UTC) if day.tzinfo else day).date())
            elif day is not None and not isinstance(day, date):
                message = f"A grant's {name} must be a datetime.date, not {day!r:.60}."
                raise WrongTypeError(message, facts={"argument": name})

    def __str__(self) -> str:
        return self.group + (f" from {self.start}" if self.start else "") + (f" to {self.end}" if self.end else "")


# None restricts nothing. Otherwise only the grants open it, so an empty policy admits nobody.
Policy = tuple[Grant, ...] | None


@dataclass(frozen=True)
class FilePolicy:
    """The policy of a path. It follows the file's content to any other path in the object.

    Attributes:
        grants: Who may read. An empty tuple admits nobody.
        contents: The `File.content_key` of all that the file has held.
    """

    grants: tuple[Grant, ...]
    contents: tuple[str, ...] = ()


@dataclass(frozen=True)
class Audience:
    """Who is reading. The default is the anonymous public.

    Attributes:
        groups: The groups whose grants let them read, besides "public".
        drafts: They see unreleased versions, withdrawn objects and events.
        submitters: They see who made, owns and released an object, and its internal files.
        unrestricted: No policy or embargo keeps them out.

    Raises:
        InputError: `groups` is not a tuple of names.
    """

    groups: tuple[str, ...] = ()
    drafts: bool = False
    submitters: bool = False
    unrestricted: bool = False

    def __post_init__(self) -> None:
        one_name = isinstance(self.groups, str)  # each part of it would pass for a group
        if one_name or not isinstance(self.groups, Iterable):
            message = f"Groups are a tuple of names, as in ({self.groups if one_name else 'staff'!r},)."
            raise WrongTypeError(message, facts={"argument": "groups"})
        object.__setattr__(self, "groups", tuple(self.groups))


STAFF = Audience(drafts=True, submitters=True, unrestricted=True)


def includes(wider: Audience, other: Audience) -> bool:
    """Whether `wider` sees all that `other` does."""
    rights = (wider.drafts or not other.drafts) and (wider.submitters or not other.submitters)
    return rights and (wider.unrestricted or (not other.unrestricted and set(other.groups) <= set(wider.groups)))


def admits(policies: Iterable[Policy], audience: Audience, day: date) -> bool:
    """Whether every one of the policies lets `audience` read on `day`."""
    return audience.unrestricted or all(
        policy is None or any(_applies(grant, audience, day) for grant in policy) for policy in policies
    )


def opening_day(policies: Iterable[Policy], audience: Audience, today: date) -> date | None:
    """The first later day on which all the policies admit `audience`."""
    policies = list(policies)
    starts = {grant.start for policy in policies for grant in policy or () if grant.start}
    return next((day for day in sorted(starts) if day > today and admits(policies, audience, day)), None)


def strictest(policies: Iterable[Policy]) -> Policy:
    """The one policy that admits nobody whom any of these keeps out."""
    grants: Policy = None
    for policy in (each for each in policies if each is not None):
        pairs = ((one, other) for one in ((Grant(),) if grants is None else grants) for other in policy)
        grants = tuple(dict.fromkeys(filter(None, (_both(*pair) for pair in pairs))))
    return grants


def is_narrower(policy: Policy, other: Policy) -> bool:
    """Whether `policy` admits nobody whom `other` keeps out."""
    if policy is None or other is None:
        return other is None
    return all(grant in (strictest([(grant,), other]) or ()) for grant in policy)


def turning_days(policy: Policy) -> set[date]:
    """The days on which the policy's answer may differ from the day before."""
    starts = {grant.start for grant in policy or () if grant.start}
    return starts | {g.end + timedelta(days=1) for g in policy or () if g.end and g.end < date.max}


def has_embargo(policy: Policy) -> bool:
    return any(grant.group == PUBLIC_GROUP and grant.start for grant in policy or ())


def with_embargo(policy: Policy, until: date) -> Policy:
    """`policy` with the public kept out before `until`. Groups keep their grants."""
    public = [replace(grant, start=until) for grant in policy or () if grant.group == PUBLIC_GROUP]
    groups = [grant for grant in policy or () if grant.group != PUBLIC_GROUP]
    return (*groups, *(public or [Grant(start=until)]))


def without_embargo(policy: Policy) -> Policy:
    """`policy` open to the public from now on. An end date stays."""
    if not has_embargo(policy):
        return policy
    grants = tuple(replace(g, start=None) if g.group == PUBLIC_GROUP else g for g in policy or ())
    return None if grants == (Grant(),) else grants


def _applies(grant: Grant, audience: Audience, day: date) -> bool:
    named = grant.group == PUBLIC_GROUP or grant.group in audience.groups
    return named and (grant.start or date.min) <= day <= (grant.end or date.max)


def _both(one: Grant, other: Grant) -> Grant | None:
    """What two grants allow together. No grant can ask for membership of two groups, so that gives none."""
    groups = {one.group, other.group} - {PUBLIC_GROUP}
    start = max(filter(None, (one.start, other.start)), default=None)
    end = min(filter(None, (one.end, other.end)), default=None)
    if len(groups) > 1 or (start or date.min) > (end or date.max):
        return None
    return Grant(next(iter(groups), PUBLIC_GROUP), start, end)
