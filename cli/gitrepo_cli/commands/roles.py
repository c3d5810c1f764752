from collections.abc import Iterator
from typing import Annotated

from gitrepo_store import RoleRecord
from gitrepo_store.model.roles import GrantedRole

from ..completion.ids import complete_id
from ..invocation import Invocation
from ..output.tables import table
from ..output.text import one_line
from ..parameters import Argument, Option
from ..registry import command, group

_PERSON = "A person, as their token names them, or a group. group:NAME means only a group."
_ROLE = "A depositor creates objects and works on their own, an editor works on all, and a curator also reviews."

Person = Annotated[str, Argument(metavar="PERSON", help=_PERSON)]
Role = Annotated[GrantedRole, Argument(metavar="ROLE", help=_ROLE)]
Within = Annotated[
    str | None,
    Option(
        "--in",
        metavar="ID",
        help="The object or container in which, and below which, it holds. Default: the whole store.",
        autocompletion=complete_id,
    ),
]

group("role", "Say who may deposit, edit and review through the server.")


@command("role grant", "ada depositor --in demo:2", "group:library curator", writes=True)
def grant(invocation: Invocation, person: Person, role: Role, within: Within = None) -> None:
    """Give a person or a group a role. A depositor may make someone an editor of their own object."""
    invocation.print(invocation.store.role_grant(person, role, within=within), lambda made: _line(made, "is"))


@command("role revoke", "ada depositor --in demo:2", writes=True)
def revoke(invocation: Invocation, person: Person, role: Role, within: Within = None) -> None:
    """End a role. A running server stops honouring it at once."""
    ended = invocation.store.role_revoke(person, role, within=within)
    invocation.print(ended, lambda _: _line(ended, "is no longer"))


@command("role list", "", "ada", "--in demo:2")
def list_(
    invocation: Invocation,
    person: Annotated[str | None, Argument(metavar="PERSON", help="List only the roles under this name.")] = None,
    role: Annotated[GrantedRole | None, Argument(metavar="ROLE", help="List only the roles of this kind.")] = None,
    within: Annotated[
        str | None,
        Option("--in", metavar="ID", help="List only the roles granted on this object.", autocompletion=complete_id),
    ] = None,
) -> None:
    """List the roles that were granted. Through a server you see your own, and those that you manage."""
    invocation.print(invocation.store.role_list(person, role, within=within), _role_table)


def _line(record: RoleRecord, verb: str) -> str:
    return f"{one_line(record.person)} {verb} {record.role} in {record.within or 'the whole store'}."


def _role_table(records: list[RoleRecord]) -> Iterator[str]:
    rows = ((each.person, each.role, each.within or "(the store)", each.granted, each.granted_by) for each in records)
    return table(("person", "role", "in", "granted (UTC)", "by"), rows)
