from collections.abc import Iterator
from typing import Annotated

from gitrepo_store import Grant, PolicyRecord
from gitrepo_store.model.days import parse_day

from .. import options as o
from ..invocation import Invocation
from ..output.tables import table
from ..output.text import version_lines
from ..parameters import Argument, Option
from ..registry import command, group

Group = Annotated[str, Argument(metavar="GROUP", help="A group's name, or public.")]
Start = Annotated[str | None, Option("--start", metavar="DATE", help="The first day of access.")]
End = Annotated[str | None, Option("--end", metavar="DATE", help="The last day of access.")]

group("policy", "Say who may read an object or a file. A restriction holds at once; an opening, once released.")
group("embargo", "Keep the public out until a date.")


@command("policy list", "demo:1", public=True)
def list_(invocation: Invocation, ref: o.Ref) -> None:
    """Show the policies of a version."""
    invocation.print(invocation.view.policy_list(ref), _policy_table)


@command("policy set", "demo:1 staff --file interviews", "demo:1 --file donor.pdf", writes=True)
def set_(
    invocation: Invocation,
    ref: o.Id,
    groups: Annotated[
        list[str] | None, Argument(metavar="GROUP", help="The groups that may read. With none, nobody may.")
    ] = None,
    file: o.FileOption = None,
    start: Start = None,
    end: End = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Let only these groups read."""
    with invocation.editing(
        invocation.store.edit(ref, message=message or "Set a policy", base=base, merge=merge)
    ) as edit:
        edit.policy_set([_grant(name, start, end) for name in groups or ()], file=file)


@command("policy grant", "demo:1 students --start 2027-01-01 --end 2027-06-30", writes=True)
def grant(
    invocation: Invocation,
    ref: o.Id,
    group: Group,
    file: o.FileOption = None,
    start: Start = None,
    end: End = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Add a grant. Once there is any, only those who have one may read."""
    with invocation.editing(
        invocation.store.edit(ref, message=message or "Grant access", base=base, merge=merge)
    ) as edit:
        edit.policy_grant(_grant(group, start, end), file=file)


@command("policy revoke", "demo:1 students", writes=True)
def revoke(
    invocation: Invocation,
    ref: o.Id,
    group: Group,
    file: o.FileOption = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Take a group's grant away."""
    with invocation.editing(
        invocation.store.edit(ref, message=message or "Revoke access", base=base, merge=merge)
    ) as edit:
        edit.policy_revoke(group, file=file)


@command("policy unset", "demo:1 --file interviews", writes=True)
def unset(
    invocation: Invocation,
    ref: o.Id,
    file: o.FileOption = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Remove a policy, so that the next release is public."""
    with invocation.editing(
        invocation.store.edit(ref, message=message or "Remove a policy", base=base, merge=merge)
    ) as edit:
        edit.policy_unset(file=file)


@command("embargo set", "demo:1 2030-01-01", "demo:1 2030-01-01 --file thesis.pdf", writes=True)
def embargo_set(
    invocation: Invocation,
    ref: o.Id,
    until: Annotated[str, Argument(metavar="DATE", help="The first day on which the public may read.")],
    file: o.FileOption = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Keep the public out before a day, from now on and in every version."""
    day = parse_day(until)
    with invocation.editing(
        invocation.store.edit(ref, message=message or f"Embargo until {day}", base=base, merge=merge)
    ) as edit:
        edit.embargo_set(day, file=file)


@command("embargo lift", "demo:1", "demo:1 --file thesis.pdf", writes=True)
def embargo_lift(invocation: Invocation, ref: o.Id, file: o.FileOption = None, message: o.Message = "") -> None:
    """End an embargo now. What was released gets a new revision; a draft stays private."""
    invocation.print(invocation.store.embargo_lift(ref, file=file, message=message), version_lines)


def _grant(group: str, start: str | None, end: str | None) -> Grant:
    return Grant(group, parse_day(start) if start else None, parse_day(end) if end else None)


def _policy_table(policies: list[PolicyRecord]) -> Iterator[str]:
    def readers(policy: PolicyRecord) -> str:
        return "public, in any revision" if policy.grants is None else ", ".join(map(str, policy.grants)) or "nobody"

    return table(("file", "may read"), ((policy.path or "(the object)", readers(policy)) for policy in policies))
