"""Making a store."""

import os

from ...disk.durable import Syncs, atomic_file, list_folder
from ...disk.layout import SETTINGS_FILE, Layout, check_output, is_server
from ...disk.stock_git import write_store_files
from ...errors import ConflictError, InputError
from ...model.history import FORMAT
from ...model.settings import HandleScheme, Settings, check_settings, new_settings_file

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
    from ...index.database import check_sqlite
    from ...open_store import OpenStore

    check_sqlite()
    if is_server(path):
        raise InputError(f"{path} is a server. A store is made in a folder.")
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
    syncs.flush()
    write_store_files(layout)
    Ledger(layout.ledger).rewrite([])
    with atomic_file(layout.settings) as stream:
        stream.write(settings)
    OpenStore(layout.root).index.rebuild()
