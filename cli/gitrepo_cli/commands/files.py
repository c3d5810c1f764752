import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from .. import options as o
from ..invocation import Invocation
from ..output.text import counted, version_line
from ..parameters import Argument, Option, UsageError
from ..registry import command

if TYPE_CHECKING:
    from gitrepo_store import Progress

MediaType = Annotated[
    str | None, Option("--media-type", metavar="TYPE", help="The media type of the file, such as image/tiff.")
]
Label = Annotated[str | None, Option("--label", metavar="TEXT", help="A short description.")]
Bundle = Annotated[
    str | None,
    Option("--bundle", metavar="NAME", help="The group of files that it belongs to, such as ORIGINAL or LICENSE."),
]


@command(
    "put",
    "demo:1 report.pdf",
    "demo:1 scan-003.tif pages/003.tif -m 'Rescan page 3'",
    "demo:1 licence.txt --bundle LICENSE",
    "demo:1 https://example.org/film.mp4 film.mp4 --url",
    writes=True,
)
def put(
    invocation: Invocation,
    ref: o.Id,
    source: Annotated[str, Argument(metavar="SOURCE", help="A file or folder, or - for standard input.")],
    path: Annotated[str | None, Argument(metavar="PATH", help="Its path in the object. Default: its name.")] = None,
    url: Annotated[bool, Option("--url", help="SOURCE is a URL: keep the address, and fetch nothing.")] = False,
    media_type: MediaType = None,
    label: Label = None,
    bundle: Bundle = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
    follow_symlinks: o.FollowSymlinks = False,
) -> None:
    """Add or replace a file, or add a folder."""
    if path is None or path.endswith("/"):
        if source == "-":
            raise UsageError("Standard input has no name, so give the PATH.")
        path = (path or "") + (Path(source) if url else Path(source).absolute()).name
    with invocation.editing(
        invocation.store.edit(ref, message=message or f"Put {path}", base=base, merge=merge)
    ) as edit:
        if url:
            edit.put_url(path, source, media_type=media_type, label=label, bundle=bundle)
            return
        with invocation.progress("Reading", in_bytes=True) as progress:
            edit.put(
                path,
                _standard_input(progress) if source == "-" else source,
                media_type=media_type,
                label=label,
                bundle=bundle,
                follow_symlinks=follow_symlinks,
                progress=None if source == "-" else progress,
            )


def _standard_input(progress: "Progress | None") -> Iterator[bytes]:
    """Its size is known if it is a file. No bar is drawn over what someone is typing."""
    stream, total = sys.stdin.buffer, None
    if progress and stream.isatty():
        progress = None
    if progress and stat.S_ISREG((found := os.fstat(stream.fileno())).st_mode):
        total = found.st_size - stream.tell()
    while chunk := stream.read(2**20):
        yield chunk
        if progress:
            progress(len(chunk), total)


@command("rm", "demo:1 draft.txt old-scans", writes=True)
def rm(
    invocation: Invocation,
    ref: o.Id,
    paths: Annotated[list[str], Argument(metavar="PATH", help="The files or folders in the object.")],
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Remove files or folders. Earlier versions keep them."""
    # The message is public if this version is released, and what it removes may have been in drafts only.
    message = message or f"Remove {counted(len(paths), 'path')}"
    with invocation.editing(invocation.store.edit(ref, message=message, base=base, merge=merge)) as edit:
        edit.rm(*paths)


@command("mv", "demo:1 notes.txt README.txt", "demo:1 003.tif pages/", writes=True)
def mv(
    invocation: Invocation,
    ref: o.Id,
    source: Annotated[str, Argument(metavar="PATH", help="The file or folder in the object.")],
    target: Annotated[
        str, Argument(metavar="NEW_PATH", help="Its new path or, ending in /, a folder to move it into.")
    ],
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Rename a file or folder."""
    message = message or f"Move to {target}"
    with invocation.editing(invocation.store.edit(ref, message=message, base=base, merge=merge)) as edit:
        edit.mv(source, target)


@command(
    "describe",
    "demo:1 --content-model thesis --owner 'Special collections'",
    "demo:2 --no-cascade",
    "demo:1 --file licence.txt --bundle LICENSE",
    writes=True,
)
def describe(
    invocation: Invocation,
    ref: o.Id,
    label: Label = None,
    owner: Annotated[str | None, Option("--owner", metavar="NAME", help="Who is responsible for it.")] = None,
    state: Annotated[
        Literal["active", "inactive", "deleted"] | None,
        Option(help="Its state as Fedora knows it, which hides nothing."),
    ] = None,
    content_model: Annotated[
        str | None, Option(metavar="NAME", help="The rules that it must meet, by their name in gitrepo.toml.")
    ] = None,
    container: Annotated[bool | None, Option("--container/--no-container", help="Whether it may have members.")] = None,
    cascade: Annotated[
        bool | None, Option("--cascade/--no-cascade", help="Whether a member's release gives it a new revision.")
    ] = None,
    file: o.FileOption = None,
    media_type: MediaType = None,
    bundle: Bundle = None,
    message: o.Message = "",
    base: o.Base = None,
    merge: o.Merge = False,
) -> None:
    """Change what is said of an object, or with --file of a file."""
    if file is None and (media_type, bundle) != (None, None):
        raise UsageError("--media-type and --bundle describe a file. Name it with --file.")
    if file is not None and (owner, state, content_model, container, cascade) != (None,) * 5:
        raise UsageError("A file takes only --label, --media-type and --bundle.")
    message = message or f"Describe {file or 'the object'}"
    with invocation.editing(invocation.store.edit(ref, message=message, base=base, merge=merge)) as edit:
        if file is not None:
            edit.describe_file(file, media_type=media_type, label=label, bundle=bundle)
        else:
            edit.describe(
                label=label, owner=owner, state=state, content_model=content_model, container=container, cascade=cascade
            )


@command("revert", "demo:1:2", "demo:1:r1 -m 'Back to the first edition'", writes=True)
def revert(invocation: Invocation, ref: o.Ref, message: o.Message = "") -> None:
    """Make an old version's content a new version. Today's policies stay."""
    invocation.print(invocation.store.revert(ref, message=message), version_line)
