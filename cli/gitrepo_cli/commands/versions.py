from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from gitrepo_store import CheckoutStatus, Edit, Store
from gitrepo_store.model.settings import HandleScheme
from gitrepo_store.operations.worktree.marker import find_checkout

from .. import options as o
from ..completion.ids import complete_id, complete_id_or_path
from ..invocation import Invocation, open_store
from ..output.changes import change_lines
from ..output.text import version_line
from ..parameters import Argument, Option, UsageError
from ..registry import command

Title = Annotated[str | None, Option("--title", metavar="TEXT", help="The title, which is the field dc.title.")]
ContentModel = Annotated[
    str | None,
    Option("--content-model", metavar="NAME", help="The rules that it must meet, by their name in gitrepo.toml."),
]
Set = Annotated[list[str] | None, Option("--set", metavar="FIELD=VALUE", help="Set a field. May be repeated.")]
Add = Annotated[list[str] | None, Option("--add", metavar="FIELD=VALUE", help="Add a value to a field.")]
Record = Annotated[list[str] | None, Option("--record", metavar="NAME=FILE", help="Store an XML record.")]
Relate = Annotated[list[str] | None, Option("--relate", metavar="PREDICATE=OBJECT", help="Add a relation.")]


@command("init", "archive --namespace uni --handle-prefix 20.500.12345", store=False)
def init(
    invocation: Invocation,
    folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")],
    namespace: Annotated[str, Option(metavar="NS", help="New objects get the ids NS:1, NS:2 and so on.")] = "demo",
    handle_prefix: Annotated[
        str, Option(metavar="PREFIX", help="Your Handle prefix. The default is only for trying things out.")
    ] = "123456789",
    handle_scheme: Annotated[
        HandleScheme, Option(metavar="SCHEME", help="How revisions are numbered in handles.")
    ] = "canonical",
    doi_prefix: Annotated[str, Option(metavar="PREFIX", help="Give each revision a DOI with this prefix too.")] = "",
    name: Annotated[str, Option(help="The repository's name, for citations and the web site.")] = "",
) -> None:
    """Make a store, the folder that holds the objects."""
    store = Store.init(
        folder,
        namespace=namespace,
        handle_prefix=handle_prefix,
        handle_scheme=handle_scheme,
        doi_prefix=doi_prefix,
        name=name,
    )
    made = {"path": store.root, "namespace": namespace, "handle_prefix": handle_prefix, "handle_scheme": handle_scheme}
    invocation.print(made, lambda _: f"Made a store in {store.root}. Name it with --store, or set GITREPO_STORE.")


@command(
    "create",
    "scans --title 'Field diary, 1911' -m 'First deposit'",
    "maps --title Maps --set 'dc.creator=Survey office'",
    "--container --title Diaries",
    "thesis --title 'On glaciers' --in demo:2",
    writes=True,
)
def create(
    invocation: Invocation,
    folder: Annotated[
        Path | None, Argument(metavar="FOLDER", help="The folder that holds its files. Default: no files.")
    ] = None,
    title: Title = None,
    container: Annotated[bool, Option("--container", help="Make a container, which can have members.")] = False,
    within: Annotated[
        str | None,
        Option("--in", metavar="CONTAINER", help="The container to create it in.", autocompletion=complete_id),
    ] = None,
    id: Annotated[str | None, Option("--id", help="Its id, such as demo:glacier. Default: the next number.")] = None,
    message: o.Message = "",
    content_model: ContentModel = None,
    set_: Set = None,
    add: Add = None,
    record: Record = None,
    relate: Relate = None,
    follow_symlinks: o.FollowSymlinks = False,
) -> None:
    """Make a new object. It needs a title before it can be released."""
    with invocation.editing(invocation.store.new(id=id, message=message or "First version", within=within)) as edit:
        edit.describe(container=container, content_model=content_model)
        _change_metadata(edit, title, set_, add, record, relate)
        if folder is not None:
            with invocation.progress("Reading", in_bytes=True) as progress:
                edit.mirror(folder, follow_symlinks=follow_symlinks, progress=progress)


@command(
    "commit",
    "-m 'Rescan page 3'",
    "demo:1 scans --set dc.date.issued=1911 -m 'Add the date'",
    "demo:1 scans --base 4 --merge",
    writes=True,
)
def commit(
    invocation: Invocation,
    ref: Annotated[
        str | None,
        Argument(
            metavar="ID",
            help="The object. Default: that of the checkout around here.",
            autocompletion=complete_id_or_path,
        ),
    ] = None,
    folder: Annotated[
        Path | None,
        Argument(metavar="FOLDER", help="The folder that holds its files. Default: the checkout around here."),
    ] = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
    title: Title = None,
    content_model: ContentModel = None,
    set_: Set = None,
    add: Add = None,
    unset: Annotated[list[str] | None, Option("--unset", metavar="FIELD", help="Remove a field.")] = None,
    record: Record = None,
    relate: Relate = None,
    unrelate: Annotated[
        list[str] | None, Option("--unrelate", metavar="PREDICATE[=OBJECT]", help="Remove a relation.")
    ] = None,
    follow_symlinks: o.FollowSymlinks = False,
    rehash: o.Rehash = False,
) -> None:
    """Make a version whose files are those of a folder. Files that the folder lacks are removed."""
    only_metadata = title is not None or content_model is not None or any((set_, add, unset, record, relate, unrelate))
    if ref is not None and folder is None and Path(ref).is_dir() and find_checkout(ref):
        folder = Path(ref)
        ref = None
    checkout = find_checkout(folder or ".")
    if checkout:
        invocation.store = open_store(invocation.store_path, invocation.author, checkout[0])
        if ref is None or (folder is None and (ref == checkout[1].id or not only_metadata)):
            ref, folder = ref or checkout[1].id, Path(checkout[0])
    if ref is None or (folder is None and not only_metadata):
        raise UsageError("This is not a checkout, so name the object and the folder: commit ID FOLDER.")
    with invocation.editing(
        invocation.store.edit(ref, message=message or "Commit changes", base=base, merge=merge)
    ) as edit:
        if folder is not None:
            with invocation.progress("Reading", in_bytes=True) as progress:
                edit.mirror(folder, follow_symlinks=follow_symlinks, rehash=rehash, progress=progress)
        edit.describe(content_model=content_model)
        for field in unset or ():
            edit.meta_unset(field)
        for predicate, _, value in (each.partition("=") for each in unrelate or ()):
            edit.unrelate(predicate, value or None)
        _change_metadata(edit, title, set_, add, record, relate)


@command("checkout", "demo:1 work", "demo:1:r2 published --public", public=True)
def checkout(
    invocation: Invocation,
    ref: o.Ref,
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to write into, or a checkout to update.")],
) -> None:
    """Write a version's files into a folder, or update a checkout. A file that you changed is never overwritten."""
    if find_checkout(folder):
        invocation.store = open_store(invocation.store_path, None, folder)
    with invocation.progress("Writing", in_bytes=True) as progress:
        record = invocation.view.checkout(ref, folder, progress=progress)
    invocation.print(record, lambda _: f"{version_line(record)} -> {folder}")


@command("status", "", "work")
def status(
    invocation: Invocation,
    folder: Annotated[Path, Argument(metavar="DIR", help="A checkout, or a folder in one.")] = Path(),
    follow_symlinks: o.FollowSymlinks = False,
    rehash: o.Rehash = False,
) -> None:
    """Show what has changed in a checkout."""
    store = open_store(invocation.store_path, None, folder)
    invocation.print(store.status(folder, follow_symlinks=follow_symlinks, rehash=rehash), _status_lines)


def _status_lines(status: CheckoutStatus) -> Iterator[str]:
    yield f"{'A public checkout' if status.public else 'A checkout'} of {status.id} version {status.version}."
    if status.outdated:
        yield f"The object has moved on to version {status.latest}."
    yield from change_lines(status.changes) if status.changes else ["Nothing has changed here."]


def _change_metadata(edit: Edit, title: str | None, set_: Set, add: Add, record: Record, relate: Relate) -> None:
    for name, path in _pairs(record, "--record"):
        edit.meta_put(name, path)
    if title is not None:
        edit.meta_set("dc.title", title)
    values: dict[str, list[str]] = {}
    for field, value in _pairs(set_, "--set"):
        values.setdefault(field, []).append(value)
    for field in values:
        edit.meta_set(field, *values[field])
    for field, value in _pairs(add, "--add"):
        edit.meta_add(field, value)
    for predicate, value in _pairs(relate, "--relate"):
        edit.relate(predicate, value)


def _pairs(given: list[str] | None, option: str) -> Iterator[tuple[str, str]]:
    for name, equals, value in (each.partition("=") for each in given or ()):
        if not equals:
            raise UsageError(f"{option} {name!r} lacks its value. Write NAME=VALUE.")
        yield name, value
