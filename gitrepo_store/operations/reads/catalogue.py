"""A version as one entry of a catalogue."""

from itertools import takewhile

from ...access.visible_version import VisibleVersion
from ...disk.stored import StoredObject
from ...model.catalogue import CatalogueEntry
from ...model.fields import with_authorities


def catalogue_entry(visible: VisibleVersion) -> CatalogueEntry:
    stored, metadata = visible.stored, visible.metadata
    has_draft = visible.sees_drafts and not stored.revisions.of(stored.latest.number)
    policy = visible.policy_records()[0].grants
    return CatalogueEntry(
        id=stored.id,
        version=visible.commit.number,
        values=tuple(with_authorities(metadata.fields, metadata.root("DIM"))),
        policy=policy,
        whole_policy=policy == visible.description.policy,
        released=stored.latest_released.number if stored.revisions else None,
        draft_authors=_draft_authors(visible) if has_draft else (),
        draft_has_files=has_draft and _has_new_files(stored),
    )


def _draft_authors(visible: VisibleVersion) -> tuple[str, ...]:
    """A forced revision passes a draft by, so the draft began after the last one that a person released."""
    decided = next((each.version for each in reversed(visible.stored.revisions) if not each.forced), 0)
    drafts = takewhile(lambda commit: commit.number > decided, visible.stored.walk())
    return tuple(sorted({each.author or "someone" for each in visible.records(list(drafts)) if not each.system}))


def _has_new_files(stored: StoredObject) -> bool:
    if not stored.revisions:
        return False
    changes = stored.snapshot().changes_from(stored.snapshot(stored.latest_released))
    return bool(changes.files or changes.policies)
