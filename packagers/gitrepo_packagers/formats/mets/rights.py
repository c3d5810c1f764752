"""The policies in force today, and their METSRights form."""

from functools import lru_cache

from gitrepo_store import Grant
from gitrepo_store.model.effective_policy import EffectivePolicy
from gitrepo_store.model.policies import PUBLIC_GROUP, strictest
from gitrepo_store.packaging import File, History

from .markup import element, section, text

Grants = tuple[Grant, ...]
_METSRIGHTS = "http://cosimo.stanford.edu/sdr/metsrights/"
_READ = {"DISCOVER": "true", "DISPLAY": "true", "MODIFY": "false", "DELETE": "false"}


class Access:
    """Who may read an object and its files, with all the policies in force folded into one."""

    def __init__(self, history: History, version: int) -> None:
        self.withdrawn = history.withdrawal_of(version) is not None
        self._effective = EffectivePolicy.of_history(history)
        self._start = () if self.withdrawn else (Grant(),)
        self.object = strictest([self._start, *self._effective.object]) or ()

    def has_own_policy(self, path: str, file: File) -> bool:
        return bool(self._effective.of_file(path, file))

    def to_file(self, path: str, file: File) -> Grants:
        return () if file.internal else strictest([self._start, *self._effective.for_file(path, file)]) or ()


def means_everyone(group: str) -> bool:
    """Whether DSpace would take a group of ours for its public. Its grants are left out."""
    return group.strip().lower() == "anonymous"


def rights_section(identifier: str, grants: Grants, *further: str) -> str:
    """`further` are DSpace's names for other things than reading that the grants allow."""
    return section("rightsMD", identifier, "METSRIGHTS", _declaration(grants, further), other=True)


@lru_cache(maxsize=256)
def _declaration(grants: Grants, further: tuple[str, ...]) -> str:
    kinds = [{}, *({"OTHER": "true", "OTHERPERMITTYPE": name} for name in further)]
    permissions = [element("rights:Permissions", **_READ, **kind) for kind in kinds]
    # With no context at all, a system might apply its own default, which is public.
    kept = [grant for grant in grants if not means_everyone(grant.group)]
    contexts = [_context(grant, permission) for grant in kept for permission in permissions] or [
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
