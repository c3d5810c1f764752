"""The policies in force today, and their METSRights form."""

from collections.abc import Iterable
from datetime import date
from functools import lru_cache

from gitrepo_store import Grant
from gitrepo_store.packaging import File, History, Policy, State
from gitrepo_store.support import PUBLIC_GROUP, standing

from .markup import element, section, text

Grants = tuple[Grant, ...]
_METSRIGHTS = "http://cosimo.stanford.edu/sdr/metsrights/"
_READ = {"DISCOVER": "true", "DISPLAY": "true", "MODIFY": "false", "DELETE": "false"}


class Access:
    """Who may read an object and its files.

    As in the store, a reader must pass the policies of every version since someone last released the object.
    So a restriction in a draft holds at once, and an opening only once it is released.
    """

    def __init__(self, history: History) -> None:
        self.withdrawn = standing(history.events, "withdraw", "reinstate") is not None
        cascades = {version.number for version in history.versions if version.system == "cascade"}
        decided = (r.version for r in reversed(history.revisions) if r.version not in cascades)
        since = next(decided, history.versions[0 if history.revisions else -1].number)
        state = State.at(history, since)
        later = [version.changes for version in history.versions if version.number > since]
        descriptions = (state.description, *(changes.description for changes in later))
        self.object = _narrowed(() if self.withdrawn else (Grant(),), (d.policy for d in descriptions if d))
        self._by_path: dict[str, list[Grants]] = {}
        self._by_content: dict[str, list[Grants]] = {}
        for policies in (state.policies, *(changes.policies for changes in later)):
            for path, policy in policies.items():
                if policy is not None:
                    self._by_path.setdefault(path, []).append(policy.grants)
                    for sha256 in policy.contents:
                        self._by_content.setdefault(sha256, []).append(policy.grants)

    def to_file(self, path: str, file: File) -> Grants:
        policies = (*self._by_path.get(path, ()), *self._by_content.get(file.sha256 or "", ()))
        return () if file.internal else _narrowed(self.object, policies)


def rights_section(identifier: str, grants: Grants, *further: str) -> str:
    """`further` are DSpace's names for other things than reading that the grants allow."""
    return section("rightsMD", identifier, "METSRIGHTS", _declaration(grants, further), other=True)


@lru_cache(maxsize=256)
def _declaration(grants: Grants, further: tuple[str, ...]) -> str:
    kinds = [{}, *({"OTHER": "true", "OTHERPERMITTYPE": name} for name in further)]
    permissions = [element("rights:Permissions", **_READ, **kind) for kind in kinds]
    # With no context at all, a system might apply its own default, which is public.
    contexts = [_context(grant, permission) for grant in grants for permission in permissions] or [
        element("rights:Context", permission, CONTEXTCLASS="REPOSITORY MGR") for permission in permissions
    ]
    namespace = {"xmlns:rights": _METSRIGHTS}
    return element("rights:RightsDeclarationMD", "\n".join(contexts), **namespace, RIGHTSCATEGORY="LICENSED")


def _context(grant: Grant, permission: str) -> str:
    days = {"start-date": grant.start, "end-date": grant.end}
    if grant.group == PUBLIC_GROUP:
        return element("rights:Context", permission, CONTEXTCLASS="GENERAL PUBLIC", **days)
    group = element("rights:UserName", text(grant.group), USERTYPE="GROUP")
    return element("rights:Context", group + permission, CONTEXTCLASS="MANAGED GRP", **days)


def _narrowed(grants: Grants, policies: Iterable[Policy]) -> Grants:
    for policy in policies:
        if policy is not None:
            grants = tuple(dict.fromkeys(filter(None, (_both(one, other) for one in grants for other in policy))))
    return grants


def _both(one: Grant, other: Grant) -> Grant | None:
    """What two grants allow together. No grant can ask for membership of two groups, so that gives none."""
    groups = {one.group, other.group} - {PUBLIC_GROUP}
    start = max(filter(None, (one.start, other.start)), default=None)
    end = min(filter(None, (one.end, other.end)), default=None)
    if len(groups) > 1 or (start or date.min) > (end or date.max):
        return None
    return Grant(next(iter(groups), PUBLIC_GROUP), start, end)
