"""Writing a row for each object."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gitrepo_store import CatalogueEntry, InputError, Progress, StateError, View
from gitrepo_store.disk.durable import atomic_file
from gitrepo_store.disk.layout import check_output
from gitrepo_store.errors import listing, translate_os_errors
from gitrepo_store.model.fields import is_field_name
from gitrepo_store.util.api import public
from gitrepo_store.util.warnings import warn
from gitrepo_store.view import require_host_paths

from ..formats.spreadsheet import columns as c
from ..formats.spreadsheet.access import access_cells
from ..formats.spreadsheet.files.saving import write_csv, write_xlsx
from ..formats.spreadsheet.sheet import SEPARATOR
from ..formats.spreadsheet.values import by_heading, cell_text

_WRITERS = {".csv": write_csv, ".xlsx": write_xlsx}


@dataclass(frozen=True, kw_only=True)
class ExportedSheet:
    """A spreadsheet that was written.

    Attributes:
        path: The file.
        rows: How many objects it lists.
        columns: Its headings.
    """

    path: str
    rows: int
    columns: tuple[str, ...]


@public
@translate_os_errors()
def meta_export(
    view: View, path: str | os.PathLike[str], *refs: str, within: str | None = None, progress: Progress | None = None
) -> ExportedSheet:
    """Write a spreadsheet with a row for each object, for `meta_import` to read back.

    Args:
        view: The store, or a view of it.
        path: A file whose name ends in .csv or .xlsx. It is replaced if it exists.
        *refs: The objects, each at its latest version. With none, and no `within`, all that the view shows.
        within: A container, all of whose members get a row, at any depth.
        progress: Called with the objects just read, and their total.

    Returns:
        What was written.

    Raises:
        InputError: The name has another ending, or lies among the files of a store or a backup.
        NotFoundError: An object does not exist.
        StateError: `within` is not a container.
        LimitError: A value is too long for a workbook.
    """
    require_host_paths(view)
    check_output(path)
    if (write := _WRITERS.get(os.path.splitext(path)[1].lower())) is None:
        raise InputError(f"{os.fspath(path)} must end in .csv or .xlsx, which says what to write.")
    ids, rows, is_whole = list(dict.fromkeys(_ids(view, refs, within))), [], True
    for entry in map(view.catalogue_entry, ids):
        rows.append(_cells(entry, [each.id for each in view.member_of(entry.id)]))
        is_whole = is_whole and entry.whole_policy
        if progress:
            progress(1, len(ids))
    columns = _columns({"dc.title", *(heading for row in rows for heading in row if "." in heading)}, is_whole)
    with atomic_file(path) as stream:
        write([columns, *([row.get(heading, "") for heading in columns] for row in rows)], stream)
    return ExportedSheet(path=os.fspath(path), rows=len(rows), columns=tuple(columns))


def _ids(view: View, refs: Sequence[str], within: str | None) -> Iterator[str]:
    yield from (view.catalogue_entry(ref).id for ref in refs)
    if within is not None:
        container = view.show(within)
        members = view.member_list(container.id, recursive=True)
        if not (container.container or members):
            raise StateError(f"{within} is not a container.", code="not-a-container", facts={"id": container.id})
        yield from (member.id for member in members if member.version is not None)
    elif not refs:
        yield from (record.id for record in view.list())


def _cells(entry: CatalogueEntry, containers: list[str]) -> dict[str, str]:
    access, embargo = access_cells(entry.policy)
    own = {c.ID: entry.id, c.VERSION: str(entry.version), c.ACCESS: access, c.EMBARGO: embargo}
    fields = {heading: cell_text(values) for heading, values in by_heading(entry.values).items()}
    return own | dict.fromkeys((c.CONTAINER, c.WAS_IN), SEPARATOR.join(containers)) | fields


def _columns(headings: set[str], has_whole_policies: bool) -> list[str]:
    if odd := sorted(each for each in headings if not is_field_name(each.partition("[")[0])):
        warn("fields-not-exported", f"These fields have names that no column can have, and are left out:{listing(odd)}")
    if not has_whole_policies:  # a part of a policy would come back as the whole
        warn("access-not-exported", "The sheet has no columns for access, since you may not see every grant.")
    fields = sorted(headings.difference(odd), key=lambda each: (each.partition("[")[0] != "dc.title", each))
    return [c.ID, c.VERSION, *fields, *([c.ACCESS, c.EMBARGO] if has_whole_policies else []), c.CONTAINER, c.WAS_IN]
