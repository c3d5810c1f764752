"""Bags made by hand, and what the tests of foreign formats ask of a store."""

import hashlib
import tarfile

from gitrepo_packagers import import_
from tests.support import write_folder


def make_bag(folder, payload, *, listed=None, version="1.0", info=None, encoding="UTF-8", tags=None):
    """`listed` is {path as the manifest spells it: content}, by default the payload's own."""
    listed = payload if listed is None else listed
    lines = (f"{hashlib.md5(content).hexdigest()}  data/{path}\n" for path, content in listed.items())
    files = {
        "bagit.txt": f"BagIt-Version: {version}\nTag-File-Character-Encoding: {encoding}\n",
        "manifest-md5.txt": "".join(lines).encode(encoding, "surrogateescape"),
        "data": None,
        **{f"data/{path}": content for path, content in payload.items()},
        **({"bag-info.txt": info.encode(encoding)} if info else {}),
    }
    return write_folder(folder, files | (tags or {}))


def unpacked(corpus, name, folder):
    with tarfile.open(corpus / "samples" / f"{name}.tar.gz") as tar:
        for member in filter(tarfile.TarInfo.isfile, tar):
            write_folder(folder, {member.name: tar.extractfile(member).read()})
    return folder


def imported(store, source, **options):
    """The id of the one object that arrives, and the warnings as one text."""
    report = import_(store, source, jobs=1, **options)
    (result,) = report.objects
    assert result.reason is None
    return result.id, "\n".join(report.warnings)


def refusal(store, source, **options):
    """Why the one source is refused. The store must be as it was."""
    before = store.list()
    (result,) = import_(store, source, jobs=1, **options).objects
    assert (result.outcome, store.list()) == ("failed", before)
    return result.reason


def contents(view, ref):
    held = (file.path for file in view.ls(ref) if file.sha256)
    return {path: b"".join(view.cat(ref, path)) for path in held}


def record(view, ref, name):
    return b"".join(view.meta_cat(ref, name))


def fields(view, ref):
    return sorted((field.name, field.value) for field in view.meta_get(ref))


def policies(store, ref):
    return {each.path: each.grants for each in store.policy_list(ref) if each.grants is not None}
