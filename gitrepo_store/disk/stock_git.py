"""The files that a store holds only for people who come to it with git and no gitrepo."""

import hashlib
import os
import shutil

from .durable import Syncs, atomic_file, read_bytes, sync_path
from .layout import Layout
from .repository import Repository

README = b"""\
This folder is a gitrepo store. You do not need gitrepo to read it.

Each object is a bare git repository at objects/NAMESPACE/XXX/NAME.git, for the id NAMESPACE:NAME. In these
names, %xx stands for the character with that hexadecimal code: demo:MS1 is in %4d%531.git. A file NAME.purged
is the tombstone of an object that was erased.

To get an object, install git and git-lfs, then:

    git clone objects/NAMESPACE/XXX/NAME.git my-copy

git-lfs takes a % in a path for an escape. So an object with large files may also have a folder under its plain
name, such as MS1.git, which only points to the repository. If a clone still lacks its large files, give git a
URL in which each % is written %25. `gitrepo path ID --url` prints it:

    git clone file:///PATH/TO/THIS/FOLDER/objects/demo/XXX/%254d%25531.git my-copy

If git speaks of "dubious ownership", another user owns the store. Allow the path that git names:

    git config --global --add safe.directory PATH

Never push to a store. Its repositories refuse that.

Each commit on the branch main is a version, and each tag r1, r2, ... is a published revision. The branch
events records reviews, locks and withdrawals. In a version:

    files/        the files
    metadata/     the metadata records, as XML
    manifest/     each file's true name, size, SHA-256 and other facts, one line of JSON each
    object.json   the object's id, label and access policy; policies.json has those of its files
    members/      a container's members, in order

A name that git cannot hold is escaped under files/ and metadata/, with %XX for the byte with that hexadecimal
code: .git becomes %2Egit. A name of over 255 bytes is cut short, and ends in %~ and a digest. The manifest has
every true name.

Without git-lfs, a large file comes out as three lines that give its SHA-256. Its bytes are the plain file
lfs/objects/AB/CD/ABCD... in the repository. `git clone --mirror` does not copy these.

state/ holds the ledger of the ids that were given out, and the server's tokens and statistics: back it up
with the objects. cache/ can be deleted at any time.
"""
# The SHA-256 of each README.txt that a release has written. Any other text is somebody's own, and stays.
_EARLIER_READMES = ("e1bae77308b9220176a3aae846c7000874db1fdc14d8c697e1b04e24765ac805",)
_HOOK = b"""\
#!/bin/sh
echo "This repository belongs to a gitrepo store, which takes no push. Nothing was changed." >&2
echo "To change the object, use gitrepo checkout and gitrepo commit." >&2
exit 1
"""


def write_store_files(layout: Layout) -> None:
    """Write README.txt and the hook that all repositories share, unless they are up to date."""
    readme, hook = f"{layout.root}/README.txt", f"{layout.state}/hooks/pre-receive"
    if (text := read_bytes(readme)) is None or hashlib.sha256(text).hexdigest() in _EARLIER_READMES:
        with atomic_file(readme) as stream:
            stream.write(README)
    if read_bytes(hook) != _HOOK or not os.stat(hook).st_mode & 0o100:
        syncs = Syncs()
        syncs.make_folder(os.path.dirname(hook), layout.root)
        syncs.flush()
        with atomic_file(hook, mode=0o777) as stream:
            stream.write(_HOOK)


def write_signpost(layout: Layout, object_id: str) -> None:
    """Lead git-lfs to an object's large files from the place where it looks, having decoded the escapes in the path.

    It is a folder with a `.git` file and not a link, which many copies would drop or turn into a second repository.
    """
    place, repository = layout.signpost(object_id), layout.repository(object_id)
    if place is None or not os.path.isdir(f"{repository}/lfs"):
        return
    pointer = f"gitdir: {os.path.relpath(repository, place)}\n".encode()
    if read_bytes(f"{place}/.git") != pointer:
        syncs = Syncs()
        syncs.make_folder(place, layout.root)
        syncs.write(f"{place}/.git", pointer)
        syncs.flush()


def remove_signpost(layout: Layout, object_id: str) -> None:
    if (place := layout.signpost(object_id)) and os.path.isdir(place):
        shutil.rmtree(place)
        sync_path(os.path.dirname(place))


def mend_for_git(layout: Layout, object_id: str) -> None:
    """Give a repository what stock git needs beside its history. The caller holds the object's lock."""
    if not (repository := Repository(layout.repository(object_id), object_id)).is_mended():
        repository.mend(syncs := Syncs())
        syncs.flush()
    write_signpost(layout, object_id)
