"""Accounting for each source's access: what it is, what an option makes of it, and how the store differs."""

from dataclasses import replace
from typing import NamedTuple

from gitrepo_store import Grant, InputError
from gitrepo_store.errors import listing
from gitrepo_store.model.effective_policy import EffectivePolicy, Grants, is_closed
from gitrepo_store.model.policies import PUBLIC_GROUP, Audience, opening_day
from gitrepo_store.model.text import check_xml_text
from gitrepo_store.model.times import now
from gitrepo_store.packaging import Changes, Description, File, History, Policy, State

from ..formats.base import ReadContext
from ..formats.common.access import who
from .report import SourceAccess

_MOST_EVIDENCE = 3


class Account(NamedTuple):
    """A source's access, and the words that it rests on."""

    access: SourceAccess
    evidence: str


def policy_for(access: str | None) -> Policy:
    """What the option `access` gives a source that states none."""
    if access is None or access.lower() in (PUBLIC_GROUP, "open"):
        return None
    if not check_xml_text(access, "A group's name").strip():
        raise InputError("Access is public, closed, or the name of a group.")
    return () if access.lower() in ("closed", "private", "restricted", "nobody") else (Grant(access.strip()),)


def decided(history: History, context: ReadContext, unstated: Policy) -> tuple[History, Account]:
    """`unstated` becomes the policy of a source that says nothing about the object as a whole."""
    is_own, statements = bool(history.refs or history.public), context.statements
    is_stated = is_own or any(each.files is None for each in statements)
    closing = [each for each in statements if is_closed([each.policy])]
    # A source may close files that are kept elsewhere.
    in_force = list(_closing_policies(history).values()) or [[e.policy or ()] for e in closing if e.files == ()]
    telling = closing if in_force else statements
    said = list(dict.fromkeys(each.evidence for each in telling))
    evidence = "; ".join(said[:_MOST_EVIDENCE]) + (
        f"; and {len(said) - _MOST_EVIDENCE} more" * (len(said) > _MOST_EVIDENCE)
    )
    access: SourceAccess = "open" if is_stated else "unstated"
    if history.withdrawal:
        access, evidence = "restricted", "it is withdrawn"
    elif in_force:
        opens = all(opening_day(each, Audience(), now().date()) for each in in_force)
        access = "embargoed" if opens or (said and all("embargo" in each.lower() for each in said)) else "restricted"
    if is_own and not evidence:
        evidence = "its own policies, which gitrepo exported"
    if not is_stated and unstated is not None:
        evidence = "; ".join(filter(None, (evidence, f"--access admits {who(unstated)}")))
        history = _with_policy(history, unstated)
    return history, Account(access, evidence)


def as_stored(history: History, stored: History) -> History:
    """The versions that the store has already, with the access that it gave them.

    An earlier release or another option may have made other policies of the same source.
    """
    theirs, ours, before, versions = State(), State(), State(), []
    for at, version in enumerate(history.versions):
        theirs.apply(version.changes)
        model = theirs
        if at < len(stored.versions):
            (model := ours).apply(stored.versions[at].changes)
        state = State(
            description=replace(theirs.description, policy=model.description.policy),
            files=_hidden_alike(theirs.files, model.files),
            records=_hidden_alike(theirs.records, model.records),
            policies=dict(model.policies),
            members=theirs.members,
        )
        versions.append(replace(version, changes=before.changes_to(state)))
        before = state
    return replace(history, versions=tuple(versions))


def left_open(history: History, stored: History) -> str | None:
    """A warning, if the store's latest version leaves open what the source closes."""
    ours = _closing_policies(replace(stored, revisions=()))
    if "" in ours or stored.withdrawal:
        return None
    present = State.at(stored).files
    paths = [
        p for p in _closing_policies(history) if p not in ours and (not p or (p in present and not present[p].internal))
    ]
    if not paths:
        return None
    what = "the object" if "" in paths else f"these files:{listing(sorted(map(repr, paths)))}"
    return f"{stored.id} is more open than its source. Restrict it with `gitrepo policy`. The source closes {what}"


def _closing_policies(history: History) -> dict[str, list[Grants]]:
    """By path, those that keep the public out today. The object's are under the empty path, and then alone."""
    if not history.versions:
        return {}
    effective = EffectivePolicy.of_history(history)
    if is_closed(effective.object):
        return {"": effective.object}
    if not any(version.changes.policies for version in history.versions):
        return {}
    by_path = ((path, effective.of_file(path, file)) for path, file in State.at(history).files.items())
    return {path: policies for path, policies in by_path if is_closed(policies)}


def _with_policy(history: History, policy: Policy) -> History:
    def changed(changes: Changes, is_first: bool) -> Changes:
        description = changes.description or (Description() if is_first else None)
        if description is None or description.policy is not None:
            return changes
        return replace(changes, description=replace(description, policy=policy))

    versions = (replace(each, changes=changed(each.changes, at == 0)) for at, each in enumerate(history.versions))
    return replace(history, versions=tuple(versions))


def _hidden_alike(entries: dict[str, File], model: dict[str, File]) -> dict[str, File]:
    return {
        name: replace(file, internal=model[name].internal)
        if name in model and model[name].internal != file.internal
        else file
        for name, file in entries.items()
    }
