"""The AIPs of one DSpace object as one history, with a revision for each."""

from dataclasses import replace
from datetime import datetime

from gitrepo_store import Event, Relation, Revision
from gitrepo_store.packaging import FilePolicy, History, HistoryBuilder
from gitrepo_store.support import RELS, subject_uri, write_relations

from ..bagit.leftovers import xml_record
from ..mets_foreign.arrival import Arrival
from ..mets_foreign.rights import strictest
from ..reading import Reading
from .handles import system_id
from .outline import Contents, Outline

_AGENT = "DSpace"


class Lineage:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._builder = HistoryBuilder()
        self._id = ""
        self._withdrawn = False

    def add(self, number: int, outline: Outline, contents: Contents) -> None:
        """The next version, released as revision `number`."""
        builder, arrival = self._builder, contents.arrival
        self._id = system_id(outline.base)
        self._describe(outline, contents)
        if builder.versions:
            self._keep_closed(arrival, outline.handle)
        arrival.fill(builder)
        when, author = self._time(contents), contents.submitter or _AGENT
        version = builder.commit(timestamp=when, author=author, message=f"Import the DSpace AIP of {outline.handle}")
        moving = outline.number is None and number > 1
        builder.revisions.append(
            Revision(
                number=number,
                version=version.number,
                timestamp=when,
                agent=author,
                message="Archived in DSpace",
                pids=(f"hdl:{outline.base}.{number}" if moving else f"hdl:{outline.handle}",),
                floating=(f"hdl:{outline.base}",) if moving else (),
                base=outline.base,
            )
        )
        if contents.withdrawn != self._withdrawn:
            kind, told = ("withdraw", "Withdrawn") if contents.withdrawn else ("reinstate", "Archived again")
            event = Event(type=kind, version=version.number, timestamp=when, agent=_AGENT, message=f"{told} in DSpace")
            builder.events.append(event)
        self._withdrawn = contents.withdrawn

    def history(self) -> History:
        return self._builder.history(self._id, self._reading.spool.read)

    def _time(self, contents: Contents) -> datetime:
        """Making a version touches the one before, so their dates may be out of order."""
        return max([contents.date or self._reading.started, *(each.timestamp for each in self._builder.versions[-1:])])

    def _describe(self, outline: Outline, contents: Contents) -> None:
        state = contents.arrival.state
        undated = contents.date is None or bool(self._builder.state.description.fingerprints)
        state.description = replace(
            state.description,
            container=outline.kind != "item",
            owner=contents.submitter if "@" in contents.submitter else "",
            fingerprints=(f"dspace:{outline.handle}:{outline.digest}",) if undated else (),
            properties={"dspace-type": outline.kind},
        )
        predicate = RELS + ("isMemberOfCollection" if outline.kind == "item" else "isMemberOf")
        parents = (subject_uri(system_id(handle)) for handle in outline.parents if handle != outline.base)
        if relations := [Relation(subject_uri(self._id), predicate, parent) for parent in parents]:
            state.records["RELS-EXT"] = xml_record(self._reading, write_relations(relations))

    def _keep_closed(self, arrival: Arrival, handle: str) -> None:
        """DSpace has policies for each version. Here today's govern them all, so they must cover the earlier ones."""
        state, number = self._builder.state, len(self._builder.versions)
        earlier = () if self._withdrawn else state.description.policy
        current = {file.sha256 for file in arrival.state.files.values()}
        held = {path: replace(policy, contents=tuple(c for c in policy.contents if c not in current))
                for path, policy in state.policies.items() if path not in state.files}  # fmt: skip
        for path, file in state.files.items():
            own = state.policies.get(path)
            grants = strictest([earlier, own.grants if own else None])
            if grants is not None and file.sha256 and file.size and file.sha256 not in current:
                held[f".version-{number}/{path}"] = FilePolicy(grants, (file.sha256,))
        state.policies = {path: policy for path, policy in held.items() if policy.contents}
        if (narrowed := strictest([arrival.policy, earlier])) != arrival.policy:
            arrival.policy = narrowed
            self._reading.warn(
                f"The version before {handle} is withdrawn or more restricted, so the whole object is restricted. "
                "Opening it shows that version's metadata; its own files stay closed."
            )
