"""Reading an AIP that gitrepo wrote, zipped or unpacked."""

import hashlib
import os
from collections.abc import Iterable

from gitrepo_store.packaging import History

from ...archives.reader import Archive, open_archive
from ...archives.zip_writer import check_headers
from ..bagit.tags import decode, read_manifest
from ..bagit.validation import Bag
from ..base import Candidate, ReadContext, Root, Source, root_element
from ..common.checksums import altered, check_digests
from ..common.history_document import check_mark, read_document
from ..mets.payload import check_contents, refuse_strays, start_of, take_all
from ..mets.seal import check_seal
from .layout import DOCUMENT, ID_PREFIX, LABEL, MANIFEST, PAYLOAD, TAG_FILES, TAG_MANIFEST


def find(candidate: Candidate) -> Iterable[Source] | None:
    if candidate.archive is not None:
        return [Source(__name__, candidate.name, candidate.path)] if _is_ours(candidate.archive) else None
    if _is_our_mets(candidate.root):  # named in place of the folder into which it was unpacked
        return [Source(__name__, candidate.name, os.path.dirname(candidate.path))]
    return None


def read(source: Source, context: ReadContext) -> History:
    return read_aip(source.path, source.name, context)


def read_aip(path: str, name: str, context: ReadContext) -> History:
    """The history of the AIP at `path`, with every entry checked and all content in `context.spool`."""
    with open_archive(path, name, context.limits) as archive:
        _refuse_newer(archive, name)
        for entry in (*TAG_FILES, TAG_MANIFEST, DOCUMENT):
            if not archive.has(entry):
                raise altered(f"The AIP lacks {entry!r}. Get a sound copy.", path=entry)
        # Checked first, or a damaged manifest would be blamed on the content that it lists.
        for entry in (MANIFEST, "bagit.txt", "bag-info.txt", "README.txt"):
            _check_tag_file(archive, entry)
        bag = Bag(archive, context)
        if bag.absent:  # --allow-missing is for sources that never had the content
            raise altered(f"The AIP lacks {min(bag.absent)!r}. Get a sound copy.", path=min(bag.absent))
        refuse_strays(set(bag.files) - bag.declared.keys() - {TAG_MANIFEST}, TAG_MANIFEST)
        content = (entry for entry in bag.declared if entry.startswith(f"{PAYLOAD}/") and entry != DOCUMENT)
        taken = take_all({entry: archive.size(entry) or 0 for entry in content}, bag.take)
        document = bag.read(DOCUMENT)
        bag.check_rest()
        check_seal(archive.chunks("mets.xml"), "mets.xml", hashlib.sha256(document).hexdigest(), DOCUMENT)
    history = read_document(document, DOCUMENT, context.spool.read)
    check_contents(history, taken, DOCUMENT)
    check_headers(path)
    return history


def _refuse_newer(archive: Archive, name: str) -> None:
    check_mark(start_of(archive, "bag-info.txt").decode(errors="replace"), f"{LABEL}:", name)


def _is_ours(archive: Archive) -> bool:
    """Any one sign will do, so that a damaged AIP is refused and never taken for a plain bag or foreign METS."""
    if all(map(archive.has, ("mets.xml", "bagit.txt", DOCUMENT))):
        return True
    if start_of(archive, "bag-info.txt").startswith(f"{LABEL}:".encode()):
        return True
    return _is_our_mets(root_element([start_of(archive, "mets.xml")]))


def _is_our_mets(root: Root | None) -> bool:
    return root is not None and root.attributes.get("ID", "").startswith(ID_PREFIX)


def _check_tag_file(archive: Archive, entry: str) -> None:
    listed = read_manifest(decode(archive.read(TAG_MANIFEST), TAG_MANIFEST, "utf-8"), TAG_MANIFEST)
    digest = next((digest for path, digest in listed if path == entry), None)
    if digest is None:
        raise altered(f"{TAG_MANIFEST} does not list {entry!r}. Get a sound copy.", path=entry)
    check_digests({"sha256": hashlib.sha256(archive.read(entry)).hexdigest()}, {"sha256": digest}, entry, TAG_MANIFEST)
