"""The AIPs of one DSpace object as one history, with a revision for each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from gitrepo_store import ConflictError, Event, Relation, Revision
from gitrepo_store.model.effective_policy import EffectivePolicy, still_open
from gitrepo_store.model.history import object_withdrawal
from gitrepo_store.model.policies import strictest
from gitrepo_store.model.relations import RELS, subject_uri, write_relations
from gitrepo_store.model.times import EPOCH
from gitrepo_store.packaging import FilePolicy, History, HistoryBuilder, State, Version

from ..base import ReadContext
from ..common.access import rule
from ..common.continuing import builder_after
from ..common.unmapped_data import xml_record
from ..mets_foreign.incoming_version import IncomingVersion
from .aip_summary import AipSummary, Contents
from .handles import system_id

_AGENT = "DSpace"
_MARK = "dspace-aip"


class Aip(NamedTuple):
    """One DSpace AIP that has been read, with the revision number that it is to get."""

    number: int
    summary: AipSummary
    contents: Contents


def history_of(aips: Sequence[Aip], context: ReadContext) -> History:
    """A later export holds only the newest version of an item, so the AIPs follow what the store has, if they can."""
    object_id = system_id(aips[0].summary.base)
    stored = context.stored(object_id)
    marks = list(dict.fromkeys(filter(None, map(_mark, stored.versions)))) if stored else []
    new = [aip for aip in aips if aip.summary.mark not in marks]
    if stored and not new and len(marks) > len(aips):
        _check_restrictions_kept(stored, [aip for aip in aips if _may_be_current(stored, aip, marks)], context)
        return stored
    if not (stored and new and _may_follow(stored, new[0])):
        stored, new = None, list(aips)  # the store compares the two histories, and refuses a divergence
    return _built(object_id, stored, new, context)


def _built(object_id: str, stored: History | None, aips: Sequence[Aip], context: ReadContext) -> History:
    chain = _VersionChain(object_id, stored, context)
    for aip in aips:
        chain.add(*aip)
    return chain.history()


def _may_be_current(stored: History, aip: Aip, marks: Sequence[str]) -> bool:
    """Whether DSpace may have gone back to this AIP: another took its handle since, and no date says which is newer."""
    last = marks[-1]
    if aip.summary.mark == last or not last.startswith(f"{aip.summary.handle} "):
        return False
    return aip.contents.date in (None, next(each.timestamp for each in stored.versions if _mark(each) == last))


def _check_restrictions_kept(stored: History, aips: Sequence[Aip], context: ReadContext) -> None:
    if not aips or not stored.id or not stored.revisions or stored.withdrawal:
        return
    source = _built(stored.id, None, aips, context)
    files = State.at(stored, stored.revisions[-1].version).files.items()
    if left_open := still_open(EffectivePolicy.of_history(stored), files, source):
        raise ConflictError(
            f"{stored.id} had this AIP before its latest one, and no date says which of them is newer. "
            f"If this one is, restrict or withdraw the object here. If not, choose --keep-existing.{left_open}",
            code="would-open",
            facts={"id": stored.id},
        )
    if still_open(EffectivePolicy.of_history(replace(stored, revisions=())), State.at(stored).files.items(), source):
        context.warn(f"The draft of {stored.id} would open what this AIP restricts. Check it before you release it.")


def _mark(version: Version) -> str | None:
    return version.changes.description.source.get(_MARK) if version.changes.description else None


def _may_follow(stored: History, aip: Aip) -> bool:
    """Whether the AIP is newer than all that the store has, and nobody has changed the object there."""
    own = [version for version in stored.versions if not version.system]
    marks = set(map(_mark, own))
    if None in marks or len(marks) < len(own) or not stored.revisions:
        return False
    if any(event.agent != _AGENT and event.type != "supply" for event in stored.events):
        return False
    if aip.summary.kind != "item":
        return True
    latest, date = stored.revisions[-1].number, aip.contents.date or EPOCH
    if aip.number == latest and date == own[-1].timestamp:
        # No edit changes the date of a BagIt AIP. Newer or not, as a draft it can only close, unless it reinstates.
        return aip.contents.withdrawn or not stored.withdrawal
    return aip.number > latest or (aip.number == latest and date > own[-1].timestamp)


class _VersionChain:
    """Builds a history one AIP at a time, on top of the stored history if there is one."""

    def __init__(self, object_id: str, stored: History | None, context: ReadContext) -> None:
        self._id, self._stored, self._context = object_id, stored, context
        self._builder = builder_after(stored) if stored else HistoryBuilder()

    def add(self, number: int, summary: AipSummary, contents: Contents) -> None:
        """The next version, released as revision `number` unless there is one."""
        builder, incoming = self._builder, contents.incoming
        latest = builder.revisions[-1].number if builder.revisions else 0
        self._describe(summary, contents)
        if builder.versions:
            self._keep_closed(incoming, summary.handle, same_handle=number <= latest)
        incoming.fill(builder)
        when, author = self._time(contents), contents.submitter or _AGENT
        version = builder.commit(timestamp=when, author=author, message=f"Import the DSpace AIP of {summary.handle}")
        revision = Revision(
            number=max(number, latest + 1), version=version.number, timestamp=when, agent=author, message="From DSpace"
        )
        if number > latest and summary.number is None and number > 1:
            pids, floating = (f"hdl:{summary.base}.{number}",), (f"hdl:{summary.base}",)
            builder.revisions.append(replace(revision, pids=pids, floating=floating, base=summary.base))
        elif number > latest:
            builder.revisions.append(replace(revision, pids=(f"hdl:{summary.handle}",), base=summary.base))
        elif summary.kind != "item":
            builder.revisions.append(revision)
        else:  # a revision would take the number of DSpace's next version
            self._context.warn(f"{summary.handle} has changed. Its handle keeps its meaning, so the change is a draft.")
        if contents.withdrawn != self._withdrawn:
            kind, told = ("withdraw", "Withdrawn") if contents.withdrawn else ("reinstate", "Archived again")
            event = Event(type=kind, version=version.number, timestamp=when, agent=_AGENT, message=f"{told} in DSpace")
            builder.events.append(event)

    def history(self) -> History:
        return self._builder.history(self._id, self._read)

    def _read(self, sha256: str) -> Iterator[bytes]:
        spool = self._context.spool
        return self._stored.read(sha256) if self._stored and sha256 not in spool else spool.read(sha256)

    @property
    def _withdrawn(self) -> bool:
        return object_withdrawal(self._builder.events) is not None

    def _time(self, contents: Contents) -> datetime:
        """Making a version touches the one before, so their dates may be out of order."""
        return max([contents.date or self._context.started, *(each.timestamp for each in self._builder.versions[-1:])])

    def _describe(self, summary: AipSummary, contents: Contents) -> None:
        state = contents.incoming.state
        undated = contents.date is None or bool(self._builder.state.description.fingerprints)
        state.description = replace(
            state.description,
            container=summary.kind != "item",
            owner=contents.submitter if "@" in contents.submitter else "",
            fingerprints=(f"dspace:{summary.mark}",) if undated else (),
            properties={"dspace-type": summary.kind},
            source={_MARK: summary.mark},
        )
        predicate = RELS + ("isMemberOfCollection" if summary.kind == "item" else "isMemberOf")
        parents = (subject_uri(system_id(handle)) for handle in summary.parents if handle != summary.base)
        if relations := [Relation(subject_uri(self._id), predicate, parent) for parent in parents]:
            state.records["RELS-EXT"] = xml_record(self._context, write_relations(relations))

    def _keep_closed(self, incoming: IncomingVersion, handle: str, *, same_handle: bool) -> None:
        """DSpace has policies for each version. Here today's govern them all, so they must cover the earlier ones."""
        state, number = self._builder.state, len(self._builder.versions)
        earlier = None if same_handle else () if self._withdrawn else state.description.policy
        current = {file.content_key for file in incoming.state.files.values()}
        held = {path: replace(policy, contents=tuple(c for c in policy.contents if c not in current))
                for path, policy in state.policies.items() if path not in state.files}  # fmt: skip
        for path, file in state.files.items():
            own = state.policies.get(path)
            grants = strictest([earlier, own.grants if own else None])
            if grants is not None and (key := file.content_key) and key not in current:
                held[f".version-{number}/{path}"] = FilePolicy(grants, (key,))
        state.policies = {path: policy for path, policy in held.items() if policy.contents}
        if same_handle and len(self._builder.revisions) > 1 and not incoming.state.description.container:
            earlier = state.description.policy  # it may be what keeps an earlier version closed
        if strictest([incoming.policy, earlier]) != incoming.policy:
            incoming.statements.append(rule(earlier, "an earlier version's"))
            self._context.warn(
                f"The version before {handle} is withdrawn or more restricted, so the whole object is restricted. "
                "Opening it shows that version's metadata; its own files stay closed."
            )
