from collections.abc import Iterator
from dataclasses import astuple, fields
from typing import Annotated, Literal

from gitrepo_store import Relation
from gitrepo_store.model.ids import FEDORA_URI
from gitrepo_store.model.output import csv_text
from gitrepo_store.model.relations import n_triple, short_uri

from .. import options as o
from ..completion.ids import complete_id
from ..invocation import Invocation
from ..output.streams import write
from ..output.tables import object_table, table
from ..parameters import Argument, Option
from ..registry import command


@command("search", "glacier survey", "'\"field diary\" 19*' --public", public=True)
def search(
    invocation: Invocation,
    words: Annotated[
        list[str], Argument(metavar="WORD", help='What to find: a word, "a phrase", or the start of a word and a *.')
    ],
    offset: o.Offset = 0,
    limit: o.Limit = None,
) -> None:
    """Find the objects whose metadata has all the words, best first."""
    invocation.print(invocation.view.search(" ".join(words), offset=offset, limit=limit), object_table)


@command(
    "query",
    "--subject demo:1",
    "--predicate isMemberOf --object demo:2",
    "--predicate dc:creator --format csv",
    public=True,
)
def query(
    invocation: Invocation,
    subject: Annotated[
        str | None,
        Option("--subject", "-s", metavar="REF", help="Find statements about this object.", autocompletion=complete_id),
    ] = None,
    predicate: Annotated[
        str | None,
        Option(
            "--predicate", "-p", metavar="NAME", help="Find statements of this kind: a name, a prefix:name or a URI."
        ),
    ] = None,
    object: Annotated[
        str | None,
        Option(
            "--object",
            "-o",
            metavar="VALUE",
            help="Find statements with this value: a REF, a URI or plain text.",
            autocompletion=complete_id,
        ),
    ] = None,
    format: Annotated[
        Literal["table", "csv", "json", "ntriples"], Option("--format", "-f", help="How to print them.")
    ] = "table",
) -> None:
    """Find statements (fields, relations and members) by subject, predicate or object."""
    found = invocation.view.query(subject=subject, predicate=predicate, object=object)
    invocation.json = invocation.json or format == "json"
    if invocation.json or format == "table":
        invocation.print(found, _relation_table)
    elif format == "csv":
        write([csv_text([[field.name for field in fields(Relation)], *map(astuple, found)]).encode()])
    else:
        write((n_triple(relation).encode() for relation in found), "ntriples")


def _relation_table(relations: list[Relation]) -> Iterator[str]:
    def value(relation: Relation) -> str:
        if not relation.literal:
            return relation.object.removeprefix(FEDORA_URI)
        return f'"{relation.object}"' + (f"@{relation.language}" if relation.language else "")

    rows = ((each.subject.removeprefix(FEDORA_URI), short_uri(each.predicate), value(each)) for each in relations)
    return table(("subject", "predicate", "object"), rows)
