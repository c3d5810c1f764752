from contextlib import ExitStack, nullcontext
from typing import Annotated

from .. import options as o
from ..checkouts import version_to_hand_in
from ..completion.ids import complete_id
from ..invocation import Invocation
from ..output.text import one_line, tombstone_line, version_line, version_lines
from ..parameters import Argument, Option
from ..registry import command

_CHECKED_OUT = "Default: in a checkout, the version that was checked out, unless there is a newer one."
OnlyRevision = Annotated[bool, Option("--only-revision", help="Act on the one revision that REF names.")]


@command("submit", "demo:1 -m 'Ready for review'", "", writes=True)
def submit(
    invocation: Invocation,
    ref: Annotated[
        str | None, Argument(metavar="ID", help=f"The object. {_CHECKED_OUT}", autocompletion=complete_id)
    ] = None,
    message: o.Message = "",
) -> None:
    """Hand the latest version in for review. No new version can be made until it is released or sent back."""
    with version_to_hand_in(invocation, "submit") if ref is None else nullcontext(ref) as chosen:
        record = invocation.store.submit(chosen, message=message)
    invocation.print(record, version_line)


@command("revise", "demo:1 -m 'Page 3 is blurred'", writes=True)
def revise(invocation: Invocation, ref: o.Id, message: o.Reason) -> None:
    """Send a submitted version back."""
    invocation.print(invocation.store.revise(ref, message=message), version_line)


@command("tag-release", "demo:1 -m 'First edition'", "demo:2 --recursive", "", writes=True)
def tag_release(
    invocation: Invocation,
    refs: Annotated[
        list[str] | None, Argument(metavar="ID", help=f"The objects. {_CHECKED_OUT}", autocompletion=complete_id)
    ] = None,
    message: o.Message = "",
    recursive: Annotated[bool, Option("--recursive", help="Release the members first.")] = False,
) -> None:
    """Publish the latest version as a revision with a handle. Released containers above it get a revision too."""
    with ExitStack() as stack:
        refs = refs or [stack.enter_context(version_to_hand_in(invocation, "tag-release"))]
        progress = stack.enter_context(invocation.progress("Releasing"))
        records = invocation.store.tag_release(*refs, message=message, recursive=recursive, progress=progress)
    invocation.print(records, version_lines)


@command("withdraw", "demo:1 -m 'Retracted by the authors'", "demo:1:r2 --only-revision -m 'Wrong scans'", writes=True)
def withdraw(invocation: Invocation, ref: o.Ref, message: o.Reason, only_revision: OnlyRevision = False) -> None:
    """Take an object from the public, who then get a tombstone with the reason. Nothing is erased."""
    invocation.print(invocation.store.withdraw(ref, message=message, only_revision=only_revision), version_line)


@command("reinstate", "demo:1", "demo:1:r2 --only-revision", writes=True)
def reinstate(invocation: Invocation, ref: o.Ref, message: o.Message = "", only_revision: OnlyRevision = False) -> None:
    """Undo a withdrawal."""
    invocation.print(invocation.store.reinstate(ref, message=message, only_revision=only_revision), version_line)


@command("lock", "demo:1 -m 'Rescanning this week'", writes=True)
def lock(invocation: Invocation, ref: o.Id, message: o.Message = "") -> None:
    """Keep other authors from changing, submitting or releasing an object."""
    invocation.print(
        invocation.store.lock(ref, message=message),
        lambda record: f"{record.id} is locked by {invocation.store.author}.",
    )


@command("unlock", "demo:1", writes=True)
def unlock(
    invocation: Invocation,
    ref: o.Id,
    message: o.Message = "",
    force: Annotated[bool, Option("--force", help="Break another author's lock.")] = False,
) -> None:
    """End a lock."""
    invocation.print(
        invocation.store.unlock(ref, message=message, force=force), lambda record: f"{record.id} is unlocked."
    )


@command("purge", "demo:1 -m 'Court order of 2 May'", writes=True)
def purge(
    invocation: Invocation,
    ref: o.Id,
    message: o.Reason,
    yes: o.Yes = False,
) -> None:
    """Erase an object and all its versions for good. A tombstone stays, and its ids are never used again."""
    if not yes:
        invocation.store.path(ref)
        invocation.confirm(ref, "purge", f"This erases {one_line(ref)} and all its versions for good.")
    invocation.print(invocation.store.purge(ref, message=message), tombstone_line)
