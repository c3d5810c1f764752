"""From what a source says about access to the policies of its object. Every reader ends here."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from gitrepo_store.model.effective_policy import is_closed
from gitrepo_store.model.policies import PUBLIC_GROUP, Audience, opening_day, strictest
from gitrepo_store.model.times import now
from gitrepo_store.packaging import HistoryBuilder, Policy

from ..base import ReadContext, Statement


def apply_access(builder: HistoryBuilder, statements: Sequence[Statement], context: ReadContext) -> None:
    """Give `builder.state` the policies that the statements ask for. Where they differ, the strictest holds."""
    state = builder.state
    by_path: dict[str, list[Policy]] = {path: [] for path in state.policies if path in state.files}
    for statement in statements:
        for path in statement.files or ():
            by_path.setdefault(path, []).append(statement.policy)
        for entries in (state.files, state.records):
            entries.update({n: replace(entries[n], internal=True) for n in statement.hidden if n in entries})
    state.description = replace(state.description, policy=object_policy(statements))
    for path, policies in by_path.items():
        if (policy := strictest(policies)) != (state.policies[path].grants if path in state.policies else None):
            builder.restrict(path, policy)
    context.statements = list(statements)


def object_policy(statements: Iterable[Statement]) -> Policy:
    return strictest(each.policy for each in statements if each.files is None)


def about(statements: Iterable[Statement], *paths: str) -> list[Statement]:
    """The same statements, about these files alone."""
    return [replace(each, files=paths) for each in statements]


def closed_files(statements: Iterable[Statement]) -> set[str]:
    return {path for each in statements if each.policy is not None for path in each.files or ()}


def rule(policy: Policy, owner: str = "its") -> Statement:
    """A policy that the source holds as such."""
    return Statement(f"{owner} policy admits {who(policy)}", policy, exact=True)


def who(policy: Policy) -> str:
    return "everyone" if policy is None else ", ".join(map(str, policy)) or "nobody"


def access_warnings(statements: Iterable[Statement]) -> Iterator[str]:
    """One for each statement that keeps the public out today."""
    scopes: dict[tuple[str, Policy], list[str | None]] = {}
    for each in statements:
        if not each.exact and is_closed([each.policy]):
            scopes.setdefault((each.evidence, each.policy), []).extend([None] if each.files is None else each.files)
    for (evidence, policy), scope in scopes.items():
        paths = list(dict.fromkeys(scope))
        several = f"{len(paths)} files arrive"
        subject = "It arrives" if None in paths else f"{paths[0]!r} arrives" if len(paths) == 1 else several
        groups = [grant.group for grant in policy or () if grant.group != PUBLIC_GROUP]
        day = opening_day([policy], Audience(), now().date())
        whom = f" to all but {', '.join(groups)}" if groups else "" if day else " to all"
        if paths:
            yield f"{subject} closed{whom}{f' until {day}' if day else ''}, since {evidence}."
