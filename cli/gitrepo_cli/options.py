"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from .completion.ids import complete_id
from .parameters import Argument, Option

StoreOption = Annotated[
    str | None,
    Option(
        "--store",
        metavar="DIR|URL",
        help="The store's folder, or its server. Default: GITREPO_STORE, or the nearest store or checkout above here.",
    ),
]
AuthorOption = Annotated[
    str | None,
    Option("--author", metavar="NAME", help="Who is writing. Default: GITREPO_AUTHOR, git's user, or the login."),
]
JsonOption = Annotated[bool, Option("--json", help="Print JSON.")]
PublicOption = Annotated[bool, Option("--public", help="See only what the public sees: revisions, and no drafts.")]

Ref = Annotated[
    str,
    Argument(
        metavar="REF", help="The object or one of its versions: an id, a handle or a DOI.", autocompletion=complete_id
    ),
]
Id = Annotated[str, Argument(metavar="ID", help="The object, such as demo:1.", autocompletion=complete_id)]
Ids = Annotated[list[str] | None, Argument(metavar="ID", help="The objects. Default: all.", autocompletion=complete_id)]
Message = Annotated[str, Option("--message", "-m", metavar="TEXT", help="A note on why, which is kept.")]
Reason = Annotated[str, Option("--message", "-m", metavar="TEXT", help="The reason, which is kept.")]
Base = Annotated[
    int | None,
    Option(
        "--base",
        metavar="N",
        min=1,
        help="The version that you worked on. If there is a newer one, the change is refused.",
    ),
]
Merge = Annotated[
    bool, Option("--merge", help="If there is a newer version, apply the changes to it unless they overlap.")
]
FileOption = Annotated[
    str | None, Option("--file", metavar="PATH", help="Act on this file of the object, not on the whole.")
]
Language = Annotated[
    str | None, Option("--language", "--lang", metavar="TAG", help="The language of the text, such as en or de-CH.")
]
FollowSymlinks = Annotated[bool, Option("--follow-symlinks", help="Store what symbolic links point to.")]
Rehash = Annotated[bool, Option("--rehash", help="Read every file, even a large one that looks unchanged.")]
Offset = Annotated[int, Option("--offset", metavar="N", min=0, help="Skip this many results.")]
Limit = Annotated[int | None, Option("--limit", metavar="N", min=0, help="Give at most this many results.")]
Jobs = Annotated[
    int | None,
    Option("--jobs", "-j", metavar="N", min=1, help="How many processes to run. Default: enough to use all cores."),
]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")]

KeepExisting = Annotated[bool, Option("--keep-existing", help="Skip an object that the store has already.")]
Replace = Annotated[bool, Option("--replace", help="Replace an object that the store has, and set its history aside.")]
AsNew = Annotated[bool, Option("--as-new", help="Give each object a new id.")]
Force = Annotated[bool, Option("--force", help="With --replace: displace revisions, withdrawals and restrictions too.")]
DryRun = Annotated[bool, Option("--dry-run", help="Check and report, and change nothing.")]
ReportOption = Annotated[
    Path | None,
    Option("--report", metavar="FILE", help="Save a row for each source: JSON if FILE ends in .json, or else CSV."),
]
Map = Annotated[
    list[str] | None,
    Option(
        "--map",
        metavar="COLUMN=FIELD",
        help="What a column of a spreadsheet means, or a file of such lines. May be repeated.",
    ),
]
Separator = Annotated[
    str | None, Option("--separator", metavar="MARK", help="What stands between the values in a cell, besides ||.")
]
Signers = Annotated[
    Path | None,
    Option("--signers", metavar="FILE", help="Fail on a revision that none of these public keys signed as it is now."),
]
Authority = Annotated[
    Path | None,
    Option(
        "--authority", metavar="FILE", help="With --signers: require timestamps that this root certificate vouches for."
    ),
]
Yes = Annotated[bool, Option("--yes", "-y", help="Do not ask for confirmation.")]
