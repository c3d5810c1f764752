"""Keeps from Fedora's public what is kept from ours.

Fedora's default policies serve every version of every Active datastream of an Active object to anyone.
"""

from collections.abc import Iterator

from gitrepo_store.model.effective_policy import EffectivePolicy, is_closed
from gitrepo_store.model.fields import SUBMITTER_FIELDS, read_fields
from gitrepo_store.model.history import Supplies
from gitrepo_store.model.relations import names_submitter, read_relations
from gitrepo_store.packaging import File, History, State

from ..base import WriteContext
from ..cautions import Caution
from . import xacml
from .layout import POLICY, Layout, Stream
from .xacml import Period

_SEARCHABLE = Caution(
    "would-publish",
    "Fedora's search and OAI-PMH show anyone the label, owner and newest DC record of every object, whatever its "
    "state. Close both there before you ingest these, which the public cannot see in full:",
)
_CLOSED = Caution(
    "policy-not-kept",
    "Only administrators will read these in Fedora, since they are closed or drafts here. Fedora gets no groups and "
    "no dates, so set up there any access that others need:",
)
_NAMES_ARE_LISTED = Caution(
    "would-publish",
    "Fedora may show anyone the names of these files, which the public has not seen here. Deny listDatastreams in "
    "the object's own POLICY, or export with --public:",
)


def object_state(history: History, state: State) -> str:
    own = state.description.state
    return "inactive" if own == "active" and _why_closed(history) else own


def _why_closed(history: History) -> str | None:
    """Why the public cannot see the object today, if it cannot."""
    if history.withdrawal:
        return "withdrawn"
    if not history.revisions:
        return "never released"
    return "restricted or under embargo" if is_closed(EffectivePolicy.of_history(history).object) else None


def close_datastreams(layout: Layout, context: WriteContext) -> str | None:
    """Mark the streams that are to be Inactive. Returns a policy for what is left to close, if anything is."""
    history = layout.history
    if history.public:
        return None
    shown, periods, closed = _Shown(layout, context.view.settings.show_submitters), dict[Period, list[str]](), []
    may_add_policy = all(stream.id != POLICY for stream in layout.streams.values())
    for stream in (each for each in layout.streams.values() if each.current):  # the others are Deleted
        hidden = list(shown.hidden_periods(stream))
        if to_the_end := bool(hidden) and hidden[-1].end is None:
            hidden = [Period(None, None)]
        # One that came from Fedora keeps its state. An Inactive DC is still shown by Fedora's built-in method.
        if may_add_policy and (stream.notes or stream.id == "DC" or not to_the_end):
            for period in hidden:
                periods.setdefault(period, []).append(stream.id)
        elif hidden and (history.revisions or not stream.notes):
            stream.closed = True
        if (to_the_end or stream.closed) and stream.current and not stream.current.internal:
            closed.append(stream.key.path)
    _caution(layout, context, closed)
    unnamed = [repr(key.path) for key in layout.streams if not key.is_record and not shown.knows_of(key.path)]
    if not may_add_policy and history.revisions:
        context.cautions.add_if_any(_NAMES_ARE_LISTED, history.id or "", unnamed)
    if may_add_policy and (periods or unnamed):
        return xacml.policy(periods, closes_list=bool(unnamed))
    return None


def _caution(layout: Layout, context: WriteContext, closed: list[str]) -> None:
    history, object_id = layout.history, layout.history.id or ""
    if reason := _why_closed(history):
        context.cautions.add(_SEARCHABLE, object_id, reason)
        context.cautions.add(_CLOSED, object_id, "the whole object")
        return
    context.cautions.add_if_any(_CLOSED, object_id, list(map(repr, closed)))
    latest, released = State.at(history), State.at(history, history.standing[-1].version)
    if (latest.records.get("DC"), latest.description.label) != (released.records.get("DC"), released.description.label):
        context.cautions.add(_SEARCHABLE, object_id, "the description in its draft")
    if latest.description.owner and not context.view.settings.show_submitters:
        context.cautions.add(_SEARCHABLE, object_id, "its owner")


class _Shown:
    """The entries that the public would see, if it saw the object.

    For one that was never released they are the latest version's, so that making it Active is like releasing it.
    """

    def __init__(self, layout: Layout, show_submitters: bool) -> None:
        self._layout, self._show_submitters, history = layout, show_submitters, layout.history
        policies, supplied = EffectivePolicy.of_history(history), Supplies(history.events)
        released = {revision.version for revision in history.standing or history.revisions} or {
            history.versions[-1].number
        }
        self._entries: set[tuple[bool, str, str | None]] = set()
        self._names: set[str] = set()
        self._members_are_released = not any(each.changes.members for each in history.versions[max(released) :])
        waiting: dict[tuple[bool, str], File | None] = {}
        for version in history.versions:
            for is_record, changed in ((True, version.changes.records), (False, version.changes.files)):
                waiting |= {(is_record, path): file and supplied.fill(file) for path, file in changed.items()}
            while waiting and version.number in released:
                (is_record, path), file = waiting.popitem()
                if file is None or file.internal:
                    continue
                self._names.add(path)
                if not (self._names_submitter(path, file) if is_record else is_closed(policies.of_file(path, file))):
                    self._entries.add((is_record, path, file.content_key))

    def knows_of(self, path: str) -> bool:
        """The public sees the name of a released file, even if it may not read the file."""
        return path in self._names

    def hidden_periods(self, stream: Stream) -> Iterator[Period]:
        """When Fedora would serve a version that the public may not see."""
        start, is_shown = None, True
        for number, version in enumerate(stream.versions):
            was_shown, file = is_shown, version.file
            if version.data is None:
                entry = (stream.key.is_record, version.path or stream.key.path, file.content_key)
                is_shown = entry in self._entries and not file.internal
            elif stream.id == "RELS-EXT":  # made from the version before it, and the members
                is_shown = is_shown and self._members_are_released
            if was_shown and not is_shown:
                start = version.created if number else None
            elif is_shown and not was_shown:
                yield Period(start, version.created)
        if not is_shown:
            yield Period(start, None)

    def _names_submitter(self, name: str, file: File) -> bool:
        if self._show_submitters or name not in ("DIM", "RELS-EXT"):
            return False
        if (root := self._layout.root(file)) is None:
            return name == "DIM"
        if name == "DIM":
            return any(field.name in SUBMITTER_FIELDS for field in read_fields({name: root}))
        return any(map(names_submitter, read_relations(self._layout.history.id or "", name, root)))
