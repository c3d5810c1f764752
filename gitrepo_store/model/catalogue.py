"""A version as a cataloguer sees it."""

from dataclasses import dataclass

from .fields import FieldValue
from .policies import Policy


@dataclass(frozen=True, kw_only=True)
class CatalogueEntry:
    """What a cataloguer works on in one version, and who else has been at work on the object.

    Attributes:
        id: The object's system id.
        version: The version's number.
        values: Its fields, as `View.meta_get` gives them, with their authority keys.
        policy: Who may read the object, as in `PolicyRecord`.
        whole_policy: No grant is left out of `policy` for this caller.
        released: The number of the version that was released last, if one was.
        draft_authors: Who made the versions that wait for a release. Empty for a caller who sees no drafts.
        draft_has_files: Those versions change the files of the last revision, or their policies.
    """

    id: str
    version: int
    values: tuple[FieldValue, ...]
    policy: Policy
    whole_policy: bool
    released: int | None
    draft_authors: tuple[str, ...]
    draft_has_files: bool
