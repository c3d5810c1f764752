from collections.abc import Iterator
from typing import Annotated

from gitrepo_store import MemberRecord

from .. import options as o
from ..completion.ids import complete_id
from ..invocation import Invocation
from ..output.tables import object_table, table
from ..output.text import counted
from ..parameters import Argument, Option
from ..registry import command, group

Container = Annotated[
    str, Argument(metavar="CONTAINER", help="The container, such as demo:2.", autocompletion=complete_id)
]
Refs = Annotated[list[str], Argument(metavar="REF", help="The members.", autocompletion=complete_id)]

group("member", "List and change the ordered members of a container.")


@command("member add", "demo:2 demo:3 demo:4", "demo:2 demo:5:r1 --position 1", writes=True)
def add(
    invocation: Invocation,
    container: Container,
    refs: Refs,
    position: Annotated[
        int | None, Option(metavar="N", help="Where they go: 1 is the first place. Default: the end.")
    ] = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Add members. A plain id follows the member's releases; a version or revision stays fixed."""
    message = message or f"Add {counted(len(refs), 'member')}"
    with invocation.editing(invocation.store.edit(container, message=message, base=base, merge=merge)) as edit:
        edit.member_add(*refs, position=position)


@command("member remove", "demo:2 demo:4", writes=True)
def remove(
    invocation: Invocation,
    container: Container,
    refs: Refs,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Take members out. They stay in the store."""
    message = message or f"Remove {counted(len(refs), 'member')}"
    with invocation.editing(invocation.store.edit(container, message=message, base=base, merge=merge)) as edit:
        edit.member_remove(*refs)


@command("member move", "demo:2 demo:4 1", writes=True)
def move(
    invocation: Invocation,
    container: Container,
    ref: o.Ref,
    position: Annotated[int, Argument(metavar="POSITION", help="Where it goes: 1 is the first place.")],
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Move a member to another position."""
    with invocation.editing(
        invocation.store.edit(container, message=message or "Move a member", base=base, merge=merge)
    ) as edit:
        edit.member_move(ref, position)


@command("member list", "demo:2 --recursive", "hdl:123456789/2.1 --public", public=True)
def list_(
    invocation: Invocation,
    container: Container,
    recursive: Annotated[bool, Option("--recursive", help="List the members of members too.")] = False,
    offset: o.Offset = 0,
    limit: o.Limit = None,
) -> None:
    """List the members of a version of a container. A plain id also lists those that name it as their parent."""
    invocation.print(
        invocation.view.member_list(container, recursive=recursive, offset=offset, limit=limit), _member_table
    )


@command("member of", "demo:3", public=True)
def of(invocation: Invocation, ref: o.Id) -> None:
    """List the containers that an object is in."""
    invocation.print(invocation.view.member_of(ref), object_table)


def _member_table(members: list[MemberRecord]) -> Iterator[str]:
    rows = (
        ("  " * (m.depth - 1) + m.id, m.version, m.status, m.pid, "fixed" if m.fixed else "live" * m.live, m.title)
        for m in members
    )
    return table(("id", "version", "status", "pid", "link", "title"), rows)
