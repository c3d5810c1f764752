"""Noticing that a free-form label and value, in a tag file or a spreadsheet, may keep the public out."""

import re

OPEN = frozenset({"public", "open", "open access", "anonymous", "everyone", "unrestricted"})
NO = frozenset({"no", "n", "false", "0", "none", "n/a"})
_YES = frozenset({"yes", "y", "true", "1"})
_CLOSING = re.compile("restrict|embargo|privat|confidential", re.IGNORECASE)
_OPENING = re.compile("access(?!ion|ib)|visib|permission|^public$", re.IGNORECASE)


def may_restrict(label: str, value: str) -> bool:
    """True unless the label is about something else, or the value plainly leaves the object open."""
    said = value.strip().lower()
    if not said or said in OPEN:
        return False
    return said not in NO if _CLOSING.search(label) else bool(_OPENING.search(label)) and said not in _YES
