"""Arguments and options that several commands share."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from gitrepo_store import GitrepoError

from .invocation import open_store
from .parameters import Argument, Option


def _complete_id(incomplete: str) -> list[str]:
    with suppress(GitrepoError):
        return [record.id for record in open_store(None, None).list(limit=5000) if record.id.startswith(incomplete)]
    return []


StoreOption = Annotated[
    Path | None,
    Option("--store", metavar="DIR", help="The store. Default: GITREPO_STORE, or the nearest one above here."),
]
AuthorOption = Annotated[
    str | None,
    Option("--author", metavar="NAME", help="Who is writing. Default: GITREPO_AUTHOR, git's user, or the login."),
]
JsonOption = Annotated[bool, Option("--json", help="Print JSON.")]
PublicOption = Annotated[bool, Option("--public", help="See only what the public sees: revisions, and no drafts.")]

Ref = Annotated[str, Argument(metavar="REF", help="An id, handle or DOI.", autocompletion=_complete_id)]
Id = Annotated[str, Argument(metavar="ID", help="The object.", autocompletion=_complete_id)]
Ids = Annotated[list[str] | None, Argument(metavar="ID", help="Objects. Default: all.", autocompletion=_complete_id)]
Message = Annotated[str, Option("--message", "-m", help="What this is for.", show_default=False)]
Reason = Annotated[str, Option("--message", "-m", help="The reason, which is kept.")]
Base = Annotated[
    int | None, Option("--base", metavar="N", min=1, help="The version that you worked on. Refused if outdated.")
]
Merge = Annotated[bool, Option("--merge", help="If outdated, apply the changes on top unless they overlap.")]
FileOption = Annotated[str | None, Option("--file", metavar="PATH", help="A file, in place of the object.")]
Language = Annotated[str | None, Option("--language", "--lang", metavar="TAG", help="Such as en or de-CH.")]
FollowSymlinks = Annotated[bool, Option("--follow-symlinks", help="Store what symbolic links point to.")]
Rehash = Annotated[bool, Option("--rehash", help="Read every file, even a large one that looks unchanged.")]
Offset = Annotated[int, Option("--offset", min=0, help="Skip this many.")]
Limit = Annotated[int | None, Option("--limit", min=0, help="Give at most this many.")]
Jobs = Annotated[int | None, Option("--jobs", "-j", min=1, help="Local processes. Default: enough to use all cores.")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")]

KeepExisting = Annotated[bool, Option("--keep-existing", help="Skip an object that exists.")]
Replace = Annotated[bool, Option("--replace", help="Take the package, and set the present history aside.")]
AsNew = Annotated[bool, Option("--as-new", help="Give each object a new id.")]
Force = Annotated[bool, Option("--force", help="With --replace: displace revisions, withdrawals and restrictions too.")]
DryRun = Annotated[bool, Option("--dry-run", help="Check and report, and change nothing.")]
ReportOption = Annotated[
    Path | None, Option("--report", metavar="FILE", help="Save a row for each source, as CSV or .json.")
]
