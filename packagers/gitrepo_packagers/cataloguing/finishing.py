"""What follows the rows' own versions: the changes to their containers, and one release of it all."""

from collections.abc import Iterator
from dataclasses import replace

from gitrepo_store import GitrepoError, StateError
from gitrepo_store.bulk_transfer import BulkTransfer, Staged, overtaken_error
from gitrepo_store.errors import listing, with_context

from .correcting import Done, Run, other_work
from .report import failure


def change_containers(run: Run, done: list[Done]) -> None:
    """Each container gets one version. The rows that it refuses are failed, in place."""
    moving: dict[str, list[int]] = {}
    for at, each in enumerate(done):
        for container in (*each.move.joins, *each.move.leaves):
            moving.setdefault(container, []).append(at)
    # Leaving comes first, or turning two containers round would make a cycle.
    for container, places in sorted(moving.items(), key=lambda pair: pair[0] in done[pair[1][0]].move.joins):
        ids = {at: done[at].row.id or "" for at in places}
        try:
            listed = {member.id for member in run.store.member_list(container) if not member.live}
            with run.store.edit(container, message=run.message) as edit:
                if going := [each for at, each in ids.items() if container in done[at].move.leaves and each in listed]:
                    edit.member_remove(*going)
                if coming := [each for at, each in ids.items() if container in done[at].move.joins]:
                    edit.member_add(*coming)
        except GitrepoError as error:
            told = with_context(
                error, f"Any other changes are made, but {container} does not take the change of members: "
            )
            for at in places:
                done[at] = done[at]._replace(row=failure(done[at].row, told))


def release_all(run: Run, done: list[Done], staged: Staged) -> Iterator[str]:
    """Marks the rows that were released, in place. Gives warnings."""
    store, ready = run.store, {each.write.id for each in staged.releases}
    held = {each.row.id or "": each.held for each in done if each.held}
    wanted = {each.row.id or "": each.row.version for each in done if each.to_release}
    for entry in map(store.catalogue_entry, dict.fromkeys(name for each in done for name in each.move.named)):
        if obstacle := other_work(store, entry):
            held[entry.id] = obstacle
        elif entry.draft_authors and (entry.released or entry.id in wanted):  # a move is no reason for a first release
            wanted[entry.id] = entry.version
    overtaken: list[str] = []
    while not run.dry_run:
        refs = [f"{name}:{version}" for name, version in wanted.items() if name not in ready and name not in held]
        try:
            overtaken = _release(run, refs, staged)
            break
        except StateError as error:
            refused = _refusals(error)
            if not refused.keys() & (wanted.keys() - held.keys() - ready):
                raise
            held |= refused
    for at, (row, *_) in enumerate(done):
        if row.id and row.id in overtaken:
            done[at] = done[at]._replace(row=failure(replace(row, changes=(), version=None), overtaken_error(row.id)))
        elif row.id in wanted and row.id not in held:
            done[at] = done[at]._replace(row=replace(row, released=True))
    if held:
        reasons = listing([f"{name} {reason}" for name, reason in held.items()])
        yield f"These keep their changes as drafts. Review each, and use `gitrepo tag-release`:{reasons}"


def _release(run: Run, refs: list[str], staged: Staged) -> list[str]:
    if not (refs or staged.releases):
        return []
    if isinstance(run.through, BulkTransfer):
        return run.through.release(refs, staged, run.message)
    run.store.tag_release(*refs, message=run.message)
    return []


def _refusals(error: StateError) -> dict[str, str]:
    """Why each object was refused, by the error's facts."""
    if error.code == "not-latest":
        return {str(error.facts["id"]): "was changed by someone else meanwhile"}
    causes = error.facts.get("refusals") if error.code == "not-releasable" else None
    words = {
        "not-submitted": "must be submitted first, as this store requires review",
        "invalid": "is invalid, as `gitrepo show` explains",
    }
    return {name: words.get(code, f"is {code}") for name, code in causes} if isinstance(causes, tuple | list) else {}
