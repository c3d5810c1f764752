"""Reading an AIP that gitrepo wrote, zipped or unpacked."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from itertools import count, takewhile
from typing import Any

from gitrepo_store import InputError
from gitrepo_store.model.codec import from_data
from gitrepo_store.packaging import History, Limits

from ...archives.reader import Archive, open_archive
from ...archives.zip_writer import check_headers
from ..bagit.tags import decode, read_manifest
from ..bagit.validation import Bag
from ..base import IGNORED, Candidate, ReadContext, Root, Source, root_element
from ..common.checksums import altered, check_digests
from ..common.history_document import check_mark, load_numbered, read_document
from ..mets.payload import check_contents, refuse_strays, start_of, take_all
from ..mets.seal import check_seal
from .layout import DOCUMENT, FORMATS, ID_PREFIX, LABEL, MANIFEST, PAYLOAD, TAG_FILES, TAG_MANIFEST
from .supplement import SupplementName, add_supplement, is_supplement


def find(candidate: Candidate) -> Iterable[Source] | None:
    if candidate.archive is not None:
        if _is_ours(candidate.archive) and is_supplement(candidate.archive):
            return [_supplement(candidate)]
        return [Source(__name__, candidate.name, candidate.path)] if _is_ours(candidate.archive) else None
    if _is_our_mets(candidate.root):  # named in place of the folder into which it was unpacked
        return [Source(__name__, candidate.name, os.path.dirname(candidate.path))]
    return None


def read(source: Source, context: ReadContext) -> History:
    """With the supplements that lie beside it, as they do in a backup."""
    history = read_aip(source.path, source.name, context)
    paths, names = (SupplementName.first(each, history.refs) for each in (source.path, source.name))
    for number in takewhile(lambda number: os.path.lexists(paths.numbered(number)), count(1)):
        history = add_supplement(history, paths.numbered(number), names.numbered(number), context)
    return history


def check_limits(path: str, name: str, limits: Limits) -> None:
    """Raise LimitError if an import would, for the shape of the AIP or supplement at `path`. No content is read."""
    with open_archive(path, name, limits) as archive:
        for entry in archive.walk()[0]:
            if entry == DOCUMENT or ("/" not in entry and entry not in ("mets.xml", FORMATS)):
                archive.check_size(entry)


def stated_history(path: str, name: str, limits: Limits) -> tuple[Mapping[str, str], set[str]]:
    """The refs that an AIP or a supplement says it leads to, and the SHA-256 of each content that it names."""
    with open_archive(path, name, limits) as archive:
        facts = load_numbered(dict, data := archive.read(DOCUMENT), DOCUMENT)
    kind: Any = Mapping[str, str]
    digests = {each.decode() for each in re.findall(rb'"sha256":"([0-9a-f]{64})"', data)}
    return dict(from_data(kind, facts.get("refs"), DOCUMENT)), digests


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


def _supplement(candidate: Candidate) -> Source:
    parts = SupplementName.parse(candidate.path)
    if parts and not candidate.named and os.path.exists(parts.numbered(parts.number - 1)):
        return Source(IGNORED, candidate.name, candidate.path, "a supplement, which is read with its AIP")
    error = InputError(
        "This is a supplement, which only continues an AIP. Import that AIP. All its supplements must lie beside it, "
        "zipped and under the names that they had in the backup."
    )
    return Source(IGNORED, candidate.name, candidate.path, error=error)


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
