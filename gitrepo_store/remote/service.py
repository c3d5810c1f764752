"""What a server needs of a store beyond `Store`, for the one person who is calling."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ..access.rights import authorise_somewhere
from ..access.visible_object import without_drafts
from ..disk.receipts import Announced, receipt_for
from ..disk.uploads import Upload, Uploads, sweep_uploads
from ..edit import Edit
from ..errors import ConflictError, GitrepoError, InputError
from ..model.files import File
from ..model.paths import CHECKOUT_MARKER
from ..model.results import Resolution
from ..store import Store
from ..view import View
from .buckets import alike, bucket_of, summary
from .protocol import ALONE_FROM, MOST_BYTES_TOGETHER, MOST_FILES_TOGETHER, HistoryOutline, Manifest, Saved
from .received import STEPS, ReceivedEdit

__all__ = ["STEPS", "Once", "ReceivedEdit", "Service", "Upload", "Uploads", "discard_expired"]


class Once(NamedTuple):
    """The caller's own `key` for a request that they may send again, and a digest of the `request`."""

    key: str
    request: str


# What was refused so must not lie on the disk until its upload expires.
_KEPT_OUT = ("scanner-refused", "was-redacted")


class Service:
    """`store` acts as the caller. Every right is checked there, as for any other program."""

    def __init__(self, store: Store) -> None:
        self.store, self._open_store = store, store._open_store

    @cached_property
    def uploads(self) -> Uploads:
        authorise_somewhere(self._open_store, self.store.identity, "upload")
        return Uploads(self._open_store.layout, self._open_store.settings, self.store.identity.subject)

    def released(self) -> View:
        """What the caller sees, without the drafts."""
        return View(self._open_store, self.store.identity, without_drafts(self.store._audience))

    # Writing

    def check_new(self, id: str | None = None, within: str | None = None) -> None:
        """Refuse, before anything is uploaded, a new object that would be refused afterwards.

        Args:
            id: The id that it is to have.
            within: The container that it is to lie in.
        """
        with _unfinished(self.store.new(id=id, within=within)):
            pass

    def base(self, ref: str, base: int | None = None) -> Resolution:
        """Find the version that a change would start from. Only someone who may make the change gets an answer.

        Args:
            ref: The object.
            base: The number of the version that the change was made on.
        """
        with _unfinished(self.store.edit(ref, base=base)) as edit:
            session = edit._session
            assert session.base is not None
            return Resolution(**vars(session.base.record()), floating=not session.has_base, path=None)

    def edit(self, ref: str, commit: str | None, message: str, merge: bool) -> Edit:
        """An edit whose base is the version with the git id `commit`, if one is given."""
        named = self.base(ref)
        if commit is None or (commit == named.commit and not named.floating):
            return self.store.edit(ref, message=message, merge=merge)
        found = next((each for each in self.store._locate(named.id).stored.walk() if each.oid == commit), None)
        if found is None:
            told = f"{named.id} has no version with the git id {commit:.40}. Get the latest one, and start from that."
            raise ConflictError(told, code="history-replaced", facts={"id": named.id})
        return self.store.edit(ref, message=message, base=found.number, merge=merge)

    def change(
        self, start: Callable[[], Edit], build: Callable[[ReceivedEdit], None], once: Once | None = None
    ) -> Saved:
        """Make one version: `start` gives the edit, and `build` its steps. The uploads that it took are removed."""
        with receipt_for(self.uploads, *once) if once else nullcontext() as receipt:
            if receipt and receipt.earlier and (saved := self._made_earlier(receipt.earlier)):
                return saved
            spent: Collection[str] = ()
            try:
                with start() as edit:
                    received = ReceivedEdit(edit, self.uploads)
                    if receipt:
                        edit._session.announce_to(receipt.announce)
                    build(received)
                spent = received.used
            except GitrepoError as error:
                spent = received.used if error.code in _KEPT_OUT else ()
                raise
            finally:
                for upload_id in spent:
                    self.uploads.remove(upload_id)
        return Saved(**vars(edit.record), changed=edit.changed)

    def _made_earlier(self, earlier: Announced) -> Saved | None:
        stored = self._open_store.objects.load(earlier.id)
        commit = stored and stored.commit(earlier.version)
        if (commit and commit.oid == earlier.commit) or self._open_store.objects.tombstone(earlier.id):
            return Saved(**vars(self.store._locate(f"{earlier.id}:{earlier.version}").record()), changed=True)
        return None

    # Reading

    def manifest(self, ref: str, have: str = "", smallest: int = 0, released: bool = False) -> Manifest:
        """List a version's files for a checkout, leaving out those that the caller has.

        Args:
            ref: The version.
            have: The digests of the buckets of the caller's files.
            smallest: List only files of at least this size.
            released: Pass over drafts, as for a public checkout.
        """
        visible, held, others, closed = (self.released() if released else self.store)._locate(ref), {}, {}, []
        for path, file in visible.files():
            if not visible.may_read(path, file):
                closed.append(path)
            elif (file.has_content or file.storage == "folder") and path != CHECKOUT_MARKER:
                held[path] = file
            else:
                others[path] = file
        same = alike(have, summary(held.items())) if have else set()
        files = others | {path: file for path, file in held.items() if bucket_of(path) not in same}
        return Manifest(
            record=visible.record(),
            latest=visible.numbers()[-1],
            outdated=visible.is_outdated,
            public=not visible.sees_drafts,
            same=tuple(sorted(same)),
            files={path: replace(file, source={}) for path, file in files.items() if (file.size or 0) >= smallest},
            closed=tuple(sorted(closed)),
        )

    def outline(self, ref: str) -> HistoryOutline:
        """Get an object's history without its content: whole, or else as the public sees it.

        Args:
            ref: The object.
        """
        history = self.store.history(ref)
        return HistoryOutline(**{name: value for name, value in vars(history).items() if name != "read"})

    def content(
        self, ref: str, path: str | None, record: str | None
    ) -> tuple[str, File, Callable[[int, int], Iterator[bytes]]]:
        """The name and facts of a file or a record that the caller may read, and what streams a range of it."""
        store, visible = self.store, self.store._locate(ref)
        fixed = f"{visible.id}:{visible.commit.number}"
        if path is None and record is None:
            store.cat(ref)
            path, record = (visible.part, None) if visible.entry(visible.part or "") else (None, visible.part)
        if record is not None:
            data = b"".join(store.meta_cat(fixed, record))
            return record, visible.metadata.records[record], lambda start, end: iter([data[start:end]])
        assert path is not None
        visible.read(path, file := visible.readable(path))
        return path, file, lambda start, end: store.cat(fixed, path, start=start, end=end)

    def contents(self, ref: str, paths: tuple[str, ...]) -> bytes:
        """Read several files of under 1 MiB, joined in the order asked for. The manifest gives their sizes.

        Args:
            ref: The version.
            paths: At most 4,000 files, with 16 MiB in all.
        """
        visible = self.store._locate(ref)
        files = [(path, visible.readable(path)) for path in paths[: MOST_FILES_TOGETHER + 1]]
        sizes = [file.size or 0 for _, file in files]
        if len(files) > MOST_FILES_TOGETHER or sum(sizes) > MOST_BYTES_TOGETHER or max(sizes, default=0) >= ALONE_FROM:
            raise InputError("This is more than can be read at once. Ask for fewer files, and for a large one alone.")
        return b"".join(chunk for path, file in files for chunk in visible.read(path, file))


def discard_expired(store: Store) -> None:
    sweep_uploads(store._open_store.layout, store.settings)


@contextmanager
def _unfinished(edit: Edit) -> Iterator[Edit]:
    """An edit's block that makes no version."""
    edit.__enter__()
    try:
        yield edit
    finally:
        edit.__exit__(Exception)
