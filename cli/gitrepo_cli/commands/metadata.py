import sys
from pathlib import Path
from typing import Annotated

from gitrepo_store.model.relations import ValueKind

from .. import options as o
from ..completion.ids import complete_id
from ..invocation import Invocation
from ..output.streams import write
from ..output.tables import table
from ..output.text import counted, one_line
from ..parameters import Argument, Option
from ..registry import command, group
from .reading import file_table

FieldName = Annotated[str, Argument(metavar="FIELD", help="The field, such as dc.title or dc.date.issued.")]
Values = Annotated[list[str], Argument(metavar="VALUE", help="The values. Put quotes around one with spaces.")]
RecordName = Annotated[str, Argument(metavar="NAME", help="The name of the record, such as DC or MODS.")]
Predicate = Annotated[str, Argument(metavar="PREDICATE", help="The kind of statement: a name, a prefix:name or a URI.")]

group("meta", "Read and change fields, also in a spreadsheet, and whole XML records.")


@command("meta get", "demo:1", "demo:1 dc.creator", public=True)
def get(
    invocation: Invocation,
    ref: o.Ref,
    field: Annotated[str | None, Argument(metavar="FIELD", help="The field, such as dc.title. Default: all.")] = None,
) -> None:
    """Print all fields, or the values of one."""
    found = invocation.view.meta_get(ref, field)
    if field is None:
        invocation.print(
            found, lambda _: table(("field", "language", "value"), ((f.name, f.language, f.value) for f in found))
        )
    else:
        invocation.print(found, lambda _: (each.value for each in found))


@command("meta set", "demo:1 dc.subject glaciers surveying", "demo:1 dc.title Feldtagebuch --language de", writes=True)
def set_(
    invocation: Invocation,
    ref: o.Id,
    field: FieldName,
    values: Values,
    language: o.Language = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Replace a field's values; with --language, only those in that language."""
    with invocation.editing(
        invocation.store.edit(ref, message=message or f"Set {field}", base=base, merge=merge)
    ) as edit:
        edit.meta_set(field, *values, language=language)


@command("meta add", "demo:1 dc.contributor.author 'Survey office'", writes=True)
def add(
    invocation: Invocation,
    ref: o.Id,
    field: FieldName,
    values: Values,
    language: o.Language = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Add values to a field."""
    with invocation.editing(
        invocation.store.edit(ref, message=message or f"Add to {field}", base=base, merge=merge)
    ) as edit:
        edit.meta_add(field, *values, language=language)


@command("meta unset", "demo:1 dc.subject", "demo:1 dc.subject surveying", writes=True)
def unset(
    invocation: Invocation,
    ref: o.Id,
    field: FieldName,
    value: Annotated[str | None, Argument(metavar="VALUE", help="The value to remove. Default: all.")] = None,
    language: o.Language = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Remove a field, or one of its values."""
    with invocation.editing(
        invocation.store.edit(ref, message=message or "Unset a field", base=base, merge=merge)
    ) as edit:
        edit.meta_unset(field, value, language=language)


@command("meta export", "--in demo:1 -o letters.xlsx", "demo:2 demo:3 -o two.csv", public=True)
def export(
    invocation: Invocation,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The sheet to write: a .csv or .xlsx file.")],
    refs: o.Ids = None,
    within: Annotated[
        str | None,
        Option("--in", metavar="CONTAINER", help="All that lies in this container.", autocompletion=complete_id),
    ] = None,
) -> None:
    """Write a spreadsheet with a row for each object, to edit and import again."""
    from gitrepo_packagers import meta_export

    with invocation.progress("Exporting") as progress:
        sheet = meta_export(invocation.view, output, *refs or (), within=within, progress=progress)
    invocation.print(sheet, lambda _: f"{counted(sheet.rows, 'object')} -> {one_line(sheet.path)}")


@command("meta import", "letters.xlsx --dry-run", "letters.xlsx --release -m 'Correct the dates'", writes=True)
def import_(
    invocation: Invocation,
    file: Annotated[Path, Argument(metavar="FILE", help="A CSV, xlsx or ods file with a column id.")],
    dry_run: Annotated[bool, Option("--dry-run", help="Show each change, and make none.")] = False,
    release: Annotated[
        bool, Option("--release", help="Release the corrected objects together, except those with others' drafts.")
    ] = False,
    message: o.Message = "",
    mapping: o.Map = None,
    separator: o.Separator = None,
    jobs: o.Jobs = None,
) -> None:
    """Correct objects from a spreadsheet. Each changed row makes one version."""
    from gitrepo_packagers import meta_import

    from ..column_map import column_map
    from ..output.corrections import finish

    with invocation.progress("Correcting") as progress:
        report = meta_import(
            invocation.store,
            file,
            dry_run=dry_run,
            release=release,
            message=message,
            mapping=column_map(mapping),
            separator=separator,
            jobs=jobs,
            progress=progress,
        )
    finish(invocation, report, str(file), dry_run)


@command("meta list", "demo:1", public=True)
def list_(invocation: Invocation, ref: o.Ref) -> None:
    """List the XML records."""
    invocation.print(invocation.view.meta_list(ref), lambda records: file_table(records, "name"))


@command("meta cat", "demo:1 MODS", public=True, json=False)
def cat(invocation: Invocation, ref: o.Ref, name: RecordName) -> None:
    """Write an XML record to standard output."""
    write(invocation.view.meta_cat(ref, name), "xml")


@command("meta put", "demo:1 MODS mods.xml", writes=True)
def put(
    invocation: Invocation,
    ref: o.Id,
    name: RecordName,
    file: Annotated[str, Argument(metavar="FILE", help="An XML file, or - for standard input.")],
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Store a whole XML record, byte for byte."""
    with invocation.editing(
        invocation.store.edit(ref, message=message or f"Put the record {name}", base=base, merge=merge)
    ) as edit:
        edit.meta_put(name, sys.stdin.buffer if file == "-" else file)


@command("meta rm", "demo:1 MODS", writes=True)
def rm(
    invocation: Invocation,
    ref: o.Id,
    name: RecordName,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Remove an XML record."""
    message = message or "Remove a record"
    with invocation.editing(invocation.store.edit(ref, message=message, base=base, merge=merge)) as edit:
        edit.meta_rm(name)


@command(
    "relate",
    "demo:3 isMemberOf demo:2",
    "demo:3 dcterms:references demo:1:r2",
    "demo:3 scanner 'Model 7' --file pages/001.tif",
    writes=True,
)
def relate(
    invocation: Invocation,
    ref: o.Id,
    predicate: Predicate,
    value: Annotated[
        str, Argument(metavar="OBJECT", help="What is stated: a REF, a URI or plain text.", autocompletion=complete_id)
    ],
    file: o.FileOption = None,
    kind: Annotated[
        ValueKind | None, Option("--kind", help="What OBJECT is. Default: judged from how it looks.")
    ] = None,
    language: o.Language = None,
    datatype: Annotated[
        str | None, Option("--datatype", metavar="URI", help="The type of a literal OBJECT, such as xsd:date.")
    ] = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Add a statement about an object or one of its files."""
    message = message or f"Relate by {predicate}"
    with invocation.editing(invocation.store.edit(ref, message=message, base=base, merge=merge)) as edit:
        edit.relate(predicate, value, file=file, kind=kind, language=language, datatype=datatype)


@command("unrelate", "demo:3 isMemberOf demo:2", writes=True)
def unrelate(
    invocation: Invocation,
    ref: o.Id,
    predicate: Predicate,
    value: Annotated[
        str | None,
        Argument(
            metavar="OBJECT",
            help="Remove only the statement with this value. Default: all.",
            autocompletion=complete_id,
        ),
    ] = None,
    file: o.FileOption = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Remove statements about an object or one of its files."""
    message = message or "Remove a relation"
    with invocation.editing(invocation.store.edit(ref, message=message, base=base, merge=merge)) as edit:
        edit.unrelate(predicate, value, file=file)
