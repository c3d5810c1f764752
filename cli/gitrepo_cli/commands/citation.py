from pathlib import Path
from typing import Annotated

from gitrepo_packagers import citation
from gitrepo_store.disk.durable import atomic_file
from gitrepo_store.disk.layout import check_output
from gitrepo_store.model.times import parse_time

from .. import options as o
from ..invocation import Invocation
from ..output.escaping import Notation
from ..output.streams import write
from ..parameters import Option
from ..registry import command

_NOTATIONS: dict[citation.CitationFormat, Notation] = {"csl-json": "json", "datacite": "xml"}


@command("cite", "hdl:123456789/1.2", "demo:1:r2 --format bibtex", "demo:1 --floating --format datacite", public=True)
def cite(
    invocation: Invocation,
    ref: o.Ref,
    format: Annotated[citation.CitationFormat, Option("--format", "-f", help="How to write the citation.")] = "text",
    floating: Annotated[
        bool,
        Option("--floating", help="Cite the object as a whole, by the id that always leads to its latest revision."),
    ] = False,
    style: Annotated[
        str | None,
        Option(
            "--style", metavar="NAME", help="apa, chicago, harvard, ieee, mla, vancouver, or the id of a CSL style."
        ),
    ] = None,
) -> None:
    """Print a citation of exactly the version named."""
    text = citation.cite(invocation.view, ref, format=format, floating=floating, style=style)
    if invocation.json:
        invocation.print({"format": format, "citation": text}, str)
    else:
        write([text.encode()], _NOTATIONS.get(format, "text"))


@command(
    "handles",
    "--base-url https://repository.example.org -o handles.txt",
    "--since 2024-05-01",
    public=True,
    json=False,
)
def handles(
    invocation: Invocation,
    refs: o.Ids = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write to this file. Default: standard output.")
    ] = None,
    base_url: Annotated[
        str | None, Option("--base-url", metavar="URL", help="Where handles lead. Default: from gitrepo.toml.")
    ] = None,
    admin: Annotated[
        str | None, Option("--admin", metavar="INDEX:HANDLE", help="Who owns the handles. Default: 300:0.NA/PREFIX.")
    ] = None,
    since: Annotated[
        str | None, Option("--since", metavar="DATE", help="Write only the handles that are new since then.")
    ] = None,
    modify: Annotated[bool, Option("--modify", help="Change the address of registered handles.")] = False,
) -> None:
    """Write the batch file that registers the handles with a Handle server."""
    start = None if since is None else parse_time(since)
    blocks = citation.handles(invocation.view, *refs or (), base_url=base_url, admin=admin, since=start, modify=modify)
    if output is None:
        write(map(str.encode, blocks))
    else:
        check_output(output)
        with atomic_file(output) as stream:
            stream.writelines(map(str.encode, blocks))
