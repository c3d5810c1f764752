"""Adding versions to a history that exists."""

from gitrepo_store.model.times import EPOCH
from gitrepo_store.packaging import History, HistoryBuilder, State


def builder_after(history: History) -> HistoryBuilder:
    builder = HistoryBuilder()
    builder.state = State.at(history)
    builder.commit(timestamp=EPOCH, author="", message="")  # the next version is a change from this state
    builder.versions, builder.revisions = list(history.versions), list(history.revisions)
    builder.events = list(history.events)
    return builder
