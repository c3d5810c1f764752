"""The policies in force for a stored object, worked out once for as long as it is held."""

from weakref import WeakKeyDictionary

from ..disk.manifests import OBJECT, POLICIES
from ..disk.stored import StoredObject
from ..model.effective_policy import EffectivePolicy, Policies, with_own

_known: "WeakKeyDictionary[StoredObject, EffectivePolicy]" = WeakKeyDictionary()


def effective_policy(stored: StoredObject) -> EffectivePolicy:
    parsed: dict[tuple[str | None, str | None], Policies] = {}

    def policies(number: int) -> Policies:
        snapshot = stored.snapshot(stored.commit(number))
        documents = (snapshot.object_at((OBJECT,)), snapshot.object_at((POLICIES,)))
        if documents not in parsed:
            parsed[documents] = with_own(snapshot.policies, snapshot.description.policy)
        return parsed[documents]

    if stored not in _known:
        beyond = stored.latest.number + 1
        recent = (stored.standing or stored.revisions).bearing_on(beyond, beyond)
        _known[stored] = EffectivePolicy((commit.version for commit in stored.walk()), recent, policies)
    return _known[stored]
