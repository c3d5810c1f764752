"""The one way into the store for whole histories, from our own packages and from foreign sources."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from ...access.identity import Identity
from ...disk.durable import Syncs
from ...disk.name_limits import warn_of_long_names
from ...disk.spool import Spool
from ...disk.staging import Staging
from ...disk.stored import StoredObject
from ...disk.writer import ObjectWriter
from ...errors import ConflictError, DamageError, GitrepoError, GoneError, InputError, translate_os_errors, with_context
from ...index.entries import ForIndex, entries_of
from ...index.registry import unclaimed
from ...model.history import Existing, History
from ...model.ids import alias_key, description_keys, fingerprint_key, fold_case
from ...model.results import Outcome
from ...open_store import OpenStore
from ...transactions.indexing import update_index
from ...transactions.transaction import Transaction, transaction
from ...util.api import public
from ...util.warnings import warn
from ..lifecycle.lost_settings import check_can_mint
from ..maintenance.verify_object import ObjectCheck
from ..reads.history import own_refs, whole_history
from .existing_object import archive_history, check_displaceable, joined_refs, merge_events, supply
from .exposure import access_mismatch, check_stays_closed, closed_since, lost_changes
from .incoming_content import Admission
from .prepare import as_copy, as_new, closed, last_description, match_missing, with_pids
from .relink import relinked
from .validate import check_history, replay

_MOST_WAITING = 500


@dataclass(kw_only=True)
class Imported:
    """What became of one history. It is final once the importer's block has ended.

    Attributes:
        id: The object. None if it failed before it had an id, or if a dry run would have minted one.
        source: As given to `Importer.add`.
        outcome: `created`, `updated`, `replaced`, `unchanged` or `failed`; `copied` for a public export; `supplied`
            when missing content arrived; `ahead` when the store has all of it and more; `skipped` when told to keep
            what exists.
        versions: How many versions the history has.
        bytes: The size of its distinct contents.
        error: Why it failed.
    """

    id: str | None
    source: str
    outcome: Outcome = "failed"
    versions: int = 0
    bytes: int = 0
    error: GitrepoError | None = None


class _Waiting(NamedTuple):
    writer: ObjectWriter
    history: History
    result: Imported


class Importer:
    """A `with` block that takes histories one by one. Get one from `Transfer.importer`.

    New objects are staged, and then published together with few syncs, at the latest when the block ends.
    """

    def __init__(
        self, store: OpenStore, identity: Identity, existing: Existing, force: bool, dry_run: bool, scans: bool = True
    ) -> None:
        self._admission = Admission(store, None if dry_run else identity.name, scans=scans)
        self._store, self._identity = store, identity
        self._existing, self._force, self._dry_run = existing, force, dry_run
        self._staging = Staging(store.layout.staging)
        self._syncs = Syncs()
        self._waiting: list[_Waiting] = []
        self._waiting_keys: set[str] = set()
        # A worker passes this to the coordinator's `BulkTransfer.index`, which is then spared reading the objects.
        self.for_index: ForIndex = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failed: type[BaseException] | None, *_: object) -> None:
        try:
            if failed is None:
                self._flush()
                if not self._dry_run:
                    update_index(self._store, self.for_index)
        finally:
            self._staging.close()

    @public
    def add(
        self,
        history: History,
        *,
        source: str = "",
        spool: Spool | None = None,
        new_id: str | None = None,
        renamed: Mapping[str, str] | None = None,
    ) -> Imported:
        """Import a history. Its content is not needed once this returns.

        Args:
            history: What to import.
            source: How the result and messages name where it came from.
            spool: Where the history's content lies already, so that it is not copied again.
            new_id: An id that was minted for it, to use if the object needs one.
            renamed: The new ids of other objects. If this one gets a new id too, its links follow them.

        Returns:
            What became of it, which is final once the block has ended. A history that is refused raises nothing:
            its result has the outcome `failed`, and the error.
        """
        result = Imported(id=history.id, source=source, outcome="created", versions=len(history.versions))
        with self._attempt(result, spool) as held:
            adapted = self._adapted(history, result, held)
            result.id = self._id_for(adapted, new_id, trusted=True)
            if history.id and result.id and adapted.id is None:
                new_ids = {**(renamed or {}), history.id: result.id}
                adapted = relinked(adapted, new_ids, held, self._store.limits, copy=history.public)
                if not self._store.objects.exists(result.id) and closed_since(self._store, history):
                    warn(
                        "copy-closed",
                        f"{result.id} arrives closed to all, since its original {history.id} is now restricted, "
                        "withdrawn, purged or damaged. To open it, use `gitrepo policy unset` and release it.",
                        id=result.id,
                        original=history.id,
                    )
                    adapted = closed(adapted, self._identity.name)
            self._import(adapted, result, held, history.id)
            if result.outcome not in ("unchanged", "ahead", "skipped"):
                latest = {path: file for version in adapted.versions for path, file in version.changes.files.items()}
                warn_of_long_names(result.id or source, filter(latest.get, latest), self._store.layout.root)
        if len(self._waiting) >= _MOST_WAITING:
            self._flush()
        return result

    @contextmanager
    def _attempt(self, result: Imported, spool: Spool | None) -> Iterator[Spool]:
        try:
            with translate_os_errors(), nullcontext(spool) if spool else self._store.spool() as held:
                yield held
        except GitrepoError as error:
            result.outcome, result.error = "failed", error

    def _adapted(self, history: History, result: Imported, spool: Spool) -> History:
        check_history(history, self._store.limits)
        result.bytes = sum(file.size or 0 for file in history.contents().values())
        if history.public:
            if self._existing == "replace":
                raise InputError(
                    "This is a public export: it lacks drafts and restricted content, so it replaces nothing."
                )
            history, result.outcome = as_copy(history), "copied"
        if self._existing == "new":
            if history.id and history.refs:  # a package that was edited is refused here too
                replay(history, self._store.objects.repository(history.id), spool)
            history = as_new(history)
        return history

    def _id_for(self, history: History, new_id: str | None, *, trusted: bool) -> str | None:
        """`trusted`: who minted `new_id` found no earlier import. If there was one, its claim forces a retry."""
        store, description = self._store, last_description(history)
        if not self._waiting_keys.isdisjoint([history.id or new_id, *description_keys(description)]):
            self._flush()
        if history.id:
            return history.id
        keys = [*map(fingerprint_key, description.fingerprints), *map(alias_key, description.aliases)]
        if new_id and keys and store.objects.exists(new_id):
            new_id = None  # if this source made that object, the keys lead to it. If not, it is another's
        if keys and not (new_id and trusted) and (earlier := store.registry.first_owner(keys)):
            return earlier[1]
        while not self._dry_run and (new_id is None or new_id in self._waiting_keys):
            new_id = store.registry.mint()[0]
        return new_id

    def _import(self, history: History, result: Imported, spool: Spool, origin: str | None) -> None:
        """`origin` is the id under which the history came, if it had one."""
        store = self._store
        offered, history = history, replace(history, id=result.id or f"{store.settings.namespace}:new")
        if result.id and store.objects.exists(result.id):
            if tombstone := store.objects.tombstone(result.id):
                raise GoneError(tombstone)
            # A dry run takes no lock, so it works on a store that it may not write to, and can publish nothing.
            locked = [] if self._dry_run else [result.id]
            with transaction(store, self._identity, "import", locked, spool=spool, index=False) as tx:
                result.outcome = self._join(tx, history)
            return
        writer = self._replay(history, None, spool)
        self._admission.check(history, writer, origin)
        recorded = store.registry.ledger_record(writer.id) if offered.id else None
        if recorded and (lost := lost_changes(writer, recorded.refs, history)):
            warn(
                "changes-lost", f"{writer.id} had vanished. It is back as the source has it, but {lost}.", id=writer.id
            )
        if self._dry_run:
            return
        syncs = Syncs()
        writer.stage(self._staging, syncs)
        self._syncs.take(syncs)
        self.for_index[writer.id] = entries_of(writer.unpublished(), store.limits)
        self._waiting.append(_Waiting(writer, offered, result))
        self._waiting_keys |= {writer.id, *writer.keys}

    def _replay(self, history: History, stored: StoredObject | None, spool: Spool) -> ObjectWriter:
        store, object_id = self._store, history.id or ""
        if not history.refs:
            if not all(revision.pids for revision in history.revisions):
                check_can_mint(store)

            def taken(key: str) -> bool:
                return fold_case(key) in map(fold_case, self._waiting_keys) or store.registry.is_taken(key, object_id)

            history = with_pids(history, object_id, stored, store.settings, taken)
        writer = replay(history, store.objects.repository(object_id), spool)
        if self._dry_run:
            store.registry.ask(lambda state: unclaimed(state, object_id, writer.keys, {}))
        return writer

    def _join(self, tx: Transaction, history: History) -> Outcome:
        if self._existing == "keep":
            return "skipped"
        if self._existing == "replace":
            return self._replace(tx, history)
        stored = tx.load(history.id or "")
        comparable, found = (history, {}) if history.refs else match_missing(history, stored)
        outcome: Outcome = "unchanged"
        # A source without dates gives other git ids each time, so only its fingerprint can tell.
        prints = set(last_description(history).fingerprints)
        if history.refs or not prints or not prints.issubset(stored.snapshot().description.fingerprints):
            writer = self._replay(comparable if history.refs else replace(comparable, events=()), stored, tx.spool)
            if not history.refs:
                merge_events(stored, history, writer)
            if self._admission.is_from_before_a_redaction(stored, writer):
                return "ahead"
            try:
                refs = joined_refs(stored, comparable, writer)
            except ConflictError as error:
                hints = access_mismatch(stored, history) + self._admission.divergence_hint(stored, writer)
                raise with_context(error, after=hints) from None
            if refs != stored.refs:
                self._admission.check(
                    replace(history, versions=history.versions[stored.latest.number :]), writer, stored.id
                )
                outcome, writer.old_refs, writer.refs = "updated", dict(stored.refs), refs
                if not self._dry_run:
                    tx.publish(writer)
            elif own_refs(stored) != writer.refs:
                outcome = "ahead"
        if found and not self._dry_run:
            self._admission.check_supplied(history, found, tx.spool)
            supply(tx, history, found)
        return "supplied" if found else outcome

    def _replace(self, tx: Transaction, history: History) -> Outcome:
        store, object_id = self._store, history.id or ""
        writer = self._replay(history, None, tx.spool)
        recorded = store.registry.ledger_record(object_id)
        refs = dict(recorded.refs) if recorded else {}
        with suppress(DamageError):  # replacing is one way to mend it
            refs |= store.load(object_id).refs
            if tx.load(object_id).refs == writer.refs and not ObjectCheck(store, object_id).run():
                return "unchanged"
        self._admission.check(history, writer, object_id)
        if not self._force:
            check_displaceable(object_id, refs, writer)
            try:
                check_stays_closed(tx.load(object_id), history)
            except DamageError:
                if lost := lost_changes(writer, refs, history):
                    raise ConflictError(
                        f"{object_id} is damaged. If this replaces it, {lost}. `gitrepo verify --repair-from` keeps "
                        "what it can; or add --force.",
                        code="would-lose-changes",
                        remedy="force",
                        facts={"id": object_id},
                    ) from None
        if not self._dry_run:
            store.registry.ask(lambda state: unclaimed(state, object_id, writer.keys, {}))
            kept = archive_history(store, object_id)
            warn("history-archived", f"The history that {object_id} had is kept at {kept}", id=object_id, path=kept)
            tx.overwrite(writer)
        return "replaced"

    def _flush(self, retries: int = 2) -> None:
        waiting, self._waiting, self._waiting_keys = self._waiting, [], set()
        if not waiting:
            return
        try:
            with translate_os_errors(), transaction(self._store, self._identity, "import", index=False) as tx:
                refused = tx.create([each.writer for each in waiting], self._syncs)
        except GitrepoError as failure:
            refused, retries = {each.writer.id: failure for each in waiting}, 0
        for writer, history, result in waiting:
            error = refused.get(writer.id)
            if isinstance(error, ConflictError) and retries:
                # Another process may have been quicker with the same object. What was staged has the content.
                staged = whole_history(StoredObject(writer.staged(), writer.refs))
                with self._attempt(result, None) as spool:
                    result.id = self._id_for(history, writer.id, trusted=False)
                    self._import(replace(history, read=staged.read), result, spool, history.id)
            elif error is not None:
                result.outcome, result.error = "failed", error
        self._flush(retries - 1)
