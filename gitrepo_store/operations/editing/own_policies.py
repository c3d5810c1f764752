"""How far a depositor may change who reads their own object. The rest is for a curator."""

from collections.abc import Callable

from ...access.permissions import forbidden
from ...model.effective_policy import with_own
from ...model.policies import FilePolicy, without_embargo
from .pending_version import PendingVersion


def as_depositor(pending: PendingVersion, step: Callable[[PendingVersion], None], *, narrows: bool = False) -> None:
    """Make a step that sets, moves or removes embargoes or, if it only `narrows` access, brings any policy.

    A restriction holds at once in every version, so none may touch what is released.
    """
    before = with_own(pending.policies, pending.description.policy)
    step(pending)
    after = with_own(pending.policies, pending.description.policy)
    changed = {path for path in before.keys() | after.keys() if _grants(before.get(path)) != _grants(after.get(path))}
    policies = [side[path] for path in changed for side in (before, after) if path in side]
    if not narrows and any(without_embargo(policy.grants) is not None for policy in policies):
        told = f"{pending.name} has a policy there that is no mere embargo, and only a curator may change that."
        raise forbidden(told, "set-policy", pending.id)
    if changed and _reaches_released(pending, changed, {key for policy in policies for key in policy.contents}):
        told = f"That would change who may read what {pending.id} has released, and only a curator may do so."
        raise forbidden(told, "set-policy", pending.id)


def _grants(policy: FilePolicy | None) -> object:
    return policy and policy.grants


def _reaches_released(pending: PendingVersion, paths: set[str], contents: set[str]) -> bool:
    stored = pending.stored
    for revision in stored.revisions if stored else ():
        assert stored is not None
        files = stored.snapshot(stored.commit_of(revision)).files()
        if "" in paths or any(
            path in paths or stored.supplied.fill(file).content_key in contents for path, file in files
        ):
            return True
    return False
