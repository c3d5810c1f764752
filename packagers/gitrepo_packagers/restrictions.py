"""Noticing that a free-form label and value, in a tag file or a spreadsheet, may keep the public out."""

import re

OPEN = frozenset({"public", "open", "open access", "anonymous", "everyone", "unrestricted"})
NO = frozenset({"no", "n", "false", "0", "none", "n/a"})
_YES = frozenset({"yes", "y", "true", "1"})
_CLOSING = re.compile("restrict|embargo|privat|confidential|(?<!in)sensitiv", re.IGNORECASE)
_OPENING = re.compile("access(?!ion|ib)|visib|permission|^public$", re.IGNORECASE)
# Most statements of rights are about copyright, so only these words in one count.
_RIGHTS = re.compile("rights|classification", re.IGNORECASE)
_KEPT_OUT = re.compile(
    r"(?<!not )(?<!non-)\b(restricted|confidential|embargoed|closed|staff only)\b|^private$|not public"
)


def may_restrict(label: str, value: str) -> bool:
    """True unless the label is about something else, or the value plainly leaves the object open."""
    said = value.strip().lower()
    if not said or said in OPEN:
        return False
    if _RIGHTS.search(label) and _KEPT_OUT.search(said):
        return True
    return said not in NO if _CLOSING.search(label) else bool(_OPENING.search(label)) and said not in _YES
