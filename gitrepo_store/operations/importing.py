"""The one way into the store for whole histories, from our own packages and from foreign sources."""

from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

from ..disk.durable import Syncs
from ..disk.spool import Spool
from ..disk.staging import Staging
from ..disk.stored import StoredObject
from ..disk.writer import ObjectWriter
from ..errors import ConflictError, DamageError, GitrepoError, GoneError, InputError, own_errors
from ..index.entries import ForIndex, entries_of
from ..index.registry import unclaimed
from ..log import warn
from ..model.history import Description, Existing, History
from ..model.ids import alias_key, description_keys, fingerprint_key
from .adapting import as_copy, as_new, match_missing, with_pids
from .checking import check_history, replay
from .context import Context
from .exporting import own_refs, whole_history
from .joining import check_displaceable, joined_refs, merge_events, overwrite, set_aside, supply
from .openings import check_stays_closed
from .publish import publish, publish_new, update_index

Outcome = Literal["created", "copied", "updated", "supplied", "replaced", "unchanged", "ahead", "skipped", "failed"]
_MOST_WAITING = 500


@dataclass(kw_only=True)
class Imported:
    """What became of one history. It is final once the importer's block has ended.

    outcome: `copied` for a public export; `supplied` when missing content arrived; `ahead` when the store
        has all of it and more; `skipped` when told to keep what exists.
    id: None if it failed before it had one, or would have been minted in a dry run.
    bytes: the size of its distinct contents. error: why it failed.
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
    """Takes histories one by one. New objects are built aside, and published together with few syncs."""

    def __init__(self, context: Context, agent: str, existing: Existing, force: bool, dry_run: bool) -> None:
        self._context, self._agent = context, agent
        self._existing, self._force, self._dry_run = existing, force, dry_run
        self._staging = Staging(context.layout.staging)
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
                    update_index(self._context, self.for_index)
        finally:
            self._staging.close()

    def add(
        self, history: History, *, source: str = "", spool: Spool | None = None, new_id: str | None = None
    ) -> Imported:
        """Import a history; a failure is told in the result. Its content is not needed once this returns.

        spool: where the history's content lies already, so that it is not copied again.
        new_id: an id that was minted for it, to use if the object needs one.
        """
        result = Imported(id=history.id, source=source, versions=len(history.versions))
        self._attempt(history, result, spool, new_id, adapt=True)
        if len(self._waiting) >= _MOST_WAITING:
            self._flush()
        return result

    def _attempt(
        self, history: History, result: Imported, spool: Spool | None, new_id: str | None, *, adapt: bool
    ) -> None:
        try:
            with own_errors(), nullcontext(spool) if spool else self._context.spool() as held:
                if adapt:
                    result.outcome = "created"
                    history = self._adapted(history, result, held)
                self._import(history, result, held, new_id, fresh=adapt and new_id is not None)
        except GitrepoError as error:
            result.outcome, result.error = "failed", error

    def _adapted(self, history: History, result: Imported, spool: Spool) -> History:
        check_history(history, self._context.limits)
        result.bytes = sum(file.size or 0 for file in history.contents().values())
        if history.public:
            if self._existing == "replace":
                raise InputError(
                    "This is a public export: it lacks drafts and restricted content, so it replaces nothing."
                )
            history, result.outcome = as_copy(history), "copied"
        if self._existing == "new":
            if history.id and history.refs:  # a package that was edited is refused here too
                replay(history, self._context.objects.repository(history.id), spool)
            history = as_new(history)
        return history

    def _import(self, history: History, result: Imported, spool: Spool, new_id: str | None, *, fresh: bool) -> None:
        """`fresh`: the caller found no earlier import. If there was one, its claim forces a second attempt."""
        context = self._context
        description = next(filter(None, (v.changes.description for v in reversed(history.versions))), Description())
        if not self._waiting_keys.isdisjoint([history.id, *description_keys(description)]):
            self._flush()
        result.id = history.id or (None if fresh else self._earlier_id(description)) or new_id
        if result.id is None and not self._dry_run:
            result.id = context.registry.mint()[0]
        offered, history = history, replace(history, id=result.id or f"{context.settings.namespace}:new")
        if result.id and context.objects.exists(result.id):
            if tombstone := context.objects.tombstone(result.id):
                raise GoneError(tombstone)
            with self._locked(result.id):
                result.outcome = self._join(history, description, spool)
            return
        writer = self._replay(history, None, spool)
        if self._dry_run:
            return
        syncs = Syncs()
        writer.stage(self._staging, syncs)
        self._syncs.take(syncs)
        self.for_index[writer.id] = entries_of(writer.unpublished(), context.limits)
        self._waiting.append(_Waiting(writer, offered, result))
        self._waiting_keys |= {writer.id, *writer.keys}

    def _earlier_id(self, description: Description) -> str | None:
        """The id that an earlier import of the same source was given."""
        keys = [*map(fingerprint_key, description.fingerprints), *map(alias_key, description.aliases)]
        found = self._context.registry.first_owner(keys) if keys else None
        return found[1] if found else None

    def _locked(self, object_id: str) -> AbstractContextManager[None]:
        return nullcontext() if self._dry_run else self._context.locked([object_id])

    def _replay(self, history: History, stored: StoredObject | None, spool: Spool) -> ObjectWriter:
        context, object_id = self._context, history.id or ""
        if not history.refs:
            history = with_pids(
                history, object_id, stored, context.settings,
                lambda key: context.registry.owner(key) not in (None, object_id),
            )  # fmt: skip
        writer = replay(history, context.objects.repository(object_id), spool)
        if self._dry_run:
            context.registry.ask(lambda facts: unclaimed(facts, object_id, writer.keys, {}))
        return writer

    def _join(self, history: History, description: Description, spool: Spool) -> Outcome:
        if self._existing == "keep":
            return "skipped"
        if self._existing == "replace":
            return self._replace(history, spool)
        stored = self._context.intact(history.id or "")
        comparable, found = (history, {}) if history.refs else match_missing(history, stored)
        outcome: Outcome = "unchanged"
        # A source without dates gives other git ids each time, so only its fingerprint can tell.
        prints = set(description.fingerprints)
        if history.refs or not prints or not prints.issubset(stored.snapshot().description.fingerprints):
            writer = self._replay(comparable if history.refs else replace(comparable, events=()), stored, spool)
            if not history.refs:
                merge_events(stored, history, writer)
            refs = joined_refs(stored, comparable, writer)
            if refs != stored.refs:
                outcome, writer.old_refs, writer.refs = "updated", dict(stored.refs), refs
                if not self._dry_run:
                    publish(self._context, [writer], spool.staging)
            elif own_refs(stored) != writer.refs:
                outcome = "ahead"
        if found and not self._dry_run:
            supply(self._context, history, found, self._agent, spool)
        return "supplied" if found else outcome

    def _replace(self, history: History, spool: Spool) -> Outcome:
        context, object_id = self._context, history.id or ""
        writer = self._replay(history, None, spool)
        account = context.registry.account(object_id)
        refs = dict(account.refs) if account else {}
        with suppress(DamageError):  # replacing is one way to mend it
            refs |= context.require(object_id).refs
            if context.intact(object_id).refs == writer.refs:
                return "unchanged"
        if not self._force:
            check_displaceable(object_id, refs, writer)
            with suppress(DamageError):
                check_stays_closed(context.intact(object_id), history)
        if not self._dry_run:
            context.registry.ask(lambda facts: unclaimed(facts, object_id, writer.keys, {}))
            warn(f"The history that {object_id} had is kept at {set_aside(context, object_id)}")
            overwrite(context, writer)
        return "replaced"

    def _flush(self, retries: int = 2) -> None:
        waiting, self._waiting, self._waiting_keys = self._waiting, [], set()
        if not waiting:
            return
        try:
            with own_errors():
                refused = publish_new(self._context, [each.writer for each in waiting], self._syncs)
        except GitrepoError as failure:
            refused, retries = {each.writer.id: failure for each in waiting}, 0
        for writer, history, result in waiting:
            error = refused.get(writer.id)
            if isinstance(error, ConflictError) and retries:
                # Another process may have been quicker with the same object. What was staged has the content.
                staged = whole_history(StoredObject(writer.aside(), writer.refs))
                self._attempt(replace(history, read=staged.read), result, None, writer.id, adapt=False)
            elif error is not None:
                result.outcome, result.error = "failed", error
        self._flush(retries - 1)
