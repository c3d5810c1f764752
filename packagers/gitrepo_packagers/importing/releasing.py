"""Releasing what was imported. What a run that was cut short imported is released too, by the next."""

from collections.abc import Collection, Iterator
from itertools import takewhile

from gitrepo_store import Details, InputError, StateError, Store

from . import placing
from .report import ImportReport

MESSAGE = "Released on import"


def release_imported(store: Store, report: ImportReport, rows: Collection[str]) -> Iterator[str]:
    """`rows` are the objects of a sheet's rows, whose corrections are released too. Gives warnings."""
    ready = []
    arrived = (each.id for each in report.objects if each.id and each.outcome not in ("failed", "skipped", "ahead"))
    for object_id in dict.fromkeys(arrived):
        details = store.show(object_id)
        if details.latest_revision and (object_id not in rows or details.status in ("released", "withdrawn")):
            continue
        if not details.valid or details.state != "active":
            yield f"{object_id} is not released: {'; '.join(details.problems) or f'its state is {details.state}'}"
        elif object_id in rows and (obstacle := _other_work(store, details)) is not None:
            yield from [f"{object_id} is not released: {obstacle}"] if obstacle else []
        else:
            ready.append(object_id)
    # In one call, so that each container pins its members and gets one revision.
    try:
        store.tag_release(*ready, message=MESSAGE)
    except (StateError, InputError) as error:  # the second if the signing key cannot be used
        yield str(error)


def _other_work(store: Store, details: Details) -> str | None:
    """Why a draft is not the import's to release. Empty if the import has no part in it, and None if it is."""
    from ..formats.spreadsheet import reader
    from .rows import updating

    if details.version == 1:
        return None
    decided = max((each.version for each in store.revisions(details.id) if not each.forced), default=0)
    drafts = [each for each in takewhile(lambda v: v.version > decided, store.log(details.id)) if not each.system]
    foreign = [each for each in drafts if each.message not in (reader.MESSAGE, updating.MESSAGE, placing.MESSAGE)]
    others = [each for each in foreign if decided or each.author != store.author]
    if not others:
        return None
    told = f"its draft has other work in it, such as version {others[0].version} by {others[0].author}."
    return f"{told} Review it, and use `gitrepo tag-release`." if len(foreign) < len(drafts) else ""
