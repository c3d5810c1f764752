"""Making a store."""

import os

from ...disk.durable import Syncs, atomic_file, list_folder
from ...disk.layout import SETTINGS_FILE, Layout, check_output
from ...errors import ConflictError
from ...model.history import FORMAT
from ...model.settings import HandleScheme, Settings, check_settings, new_settings_file

README = """\
This folder is a gitrepo store. You do not need gitrepo to read it.

Each object is a bare git repository at objects/NAMESPACE/XXX/NAME.git, for the id NAMESPACE:NAME. In these
names, %xx stands for the character with that hexadecimal code. A file NAME.purged is the tombstone of an
object that was erased.

To get an object, install git and git-lfs, then:

    git clone objects/NAMESPACE/XXX/NAME.git my-copy

Each commit on the branch main is a version, and each tag r1, r2, ... is a published revision. The branch
events records reviews, locks and withdrawals. In a version:

    files/        the files
    metadata/     the metadata records, as XML
    manifest/     each file's true name, size, SHA-256 and other facts, one line of JSON each
    object.json   the object's id, label and access policy; policies.json has those of its files
    members/      a container's members, in order

Without git-lfs, a large file comes out as three lines that give its SHA-256. Its bytes are the plain file
lfs/objects/AB/CD/ABCD... in the repository. `git clone --mirror` does not copy these.

state/ holds the ledger of the ids that were given out, and the server's tokens and statistics: back it up
with the objects. cache/ can be deleted at any time.
"""
_OWN_NAMES = {"README.txt", "objects", "state", "cache", "lost+found"}


def new_settings(namespace: str, handle_prefix: str, scheme: HandleScheme, doi_prefix: str, name: str) -> bytes:
    settings = Settings(
        format=FORMAT,
        store_id=os.urandom(16).hex(),
        namespace=namespace,
        handle_prefix=handle_prefix,
        handle_scheme=scheme,
        doi_prefix=doi_prefix,
        name=name,
    )
    return new_settings_file(check_settings(settings))


def init(path: str | os.PathLike[str], settings: bytes) -> None:
    """The settings come last, so a folder is a store only once it is whole; an attempt cut short can be repeated."""
    from ...disk.ledger import Ledger
    from ...open_store import OpenStore

    layout, syncs = Layout(os.path.realpath(path)), Syncs()
    present = {name for name in list_folder(layout.root) if not name.startswith(".gitrepo-")}
    if SETTINGS_FILE in present:
        raise ConflictError(f"{path} is a store already.")
    check_output(path)
    begun = "state" in present and os.path.isdir(layout.staging) and not list_folder(layout.objects)
    if present - (_OWN_NAMES if begun else {"lost+found"}) and not (
        present == {"state"} and not list_folder(layout.state)
    ):
        raise ConflictError(f"{path} is not empty. A store needs a folder of its own.")
    existing = layout.root
    while not os.path.exists(existing):
        existing = os.path.dirname(existing)
    for folder in (layout.staging, layout.locks, layout.objects, layout.cache):
        syncs.make_folder(folder, existing)
    syncs.write(f"{layout.root}/README.txt", README.encode())
    syncs.flush()
    Ledger(layout.ledger).rewrite([])
    with atomic_file(layout.settings) as stream:
        stream.write(settings)
    OpenStore(layout.root).index.rebuild()
