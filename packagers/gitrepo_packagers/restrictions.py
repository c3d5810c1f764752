"""Noticing that a free-form label and value, in a tag file or a spreadsheet, may keep the public out."""

import re

from gitrepo_store.support import now, possible_days

OPEN = frozenset({"public", "open", "open access", "anonymous", "everyone", "unrestricted"})
NO = frozenset({"no", "n", "false", "0", "none", "n/a"})
_OPEN_ACCESS = re.compile(r"([a-z]+:\S*[/#])?(open[ _-]?access|c_abf2|no restrictions?( on access)?)")
_CODED = re.compile("eu-repo/semantics/(closed|restricted|embargoed)")
_YES = frozenset({"yes", "y", "true", "1"})
_CLOSING = re.compile(
    r"restrict|embargo|privat|confidential|(?<!in)sensitiv|(?<![a-z])(closed|hidden|hide|suppress(ed)?|secret)(?![a-z])"
)
_OPENING = re.compile("access(?!ion|ib)|visib|permission|^public$")
# These are mostly about copyright or workflow, or have no label, so only some words in the value count.
_STANDING = re.compile("rights|classification|status|availab|security|^publish(ed)?$|^$")
_KEPT_OUT = re.compile(
    r"(?<!not )(?<!non-)\b(restricted|confidential|embargoed|closed|secret|suppressed|hidden)\b"
    r"|^(private|internal|classified)$|(?<!no )\bembargo\b|internal[ -]use|nonpublic|do not publish"
    r"|\b(no|not|non)[ -](for |open to |available to |the )*(public(ly)?|access)\b(?! domain| (access )?(restr|condit))"
    r"|\b(staff|internal|campus|on-?site|reading[ -]room|members?|administrators?)([ -]use|[ -]access)?[ -]only\b"
)
_YEAR = re.compile(r"(?<!\d)2\d{3}(?!\d)", re.ASCII)
_MOST_WORDS = 50


def plain(text: str) -> str:
    """Without the differences that typing makes: case, spacing, and a closing mark."""
    return " ".join(text.lower().split()).rstrip(" .?!:")


def may_restrict(label: str, value: str) -> bool:
    """True unless the label is about something else, or the value plainly leaves the object open."""
    label, said = re.sub("^is[ _-]?(?=publi)", "", plain(label)), plain(value)
    if not said or said in OPEN or _OPEN_ACCESS.fullmatch(said):
        return False
    if _CODED.search(said):
        return True
    if _STANDING.search(label) and _KEPT_OUT.search(said):
        return True
    if label in ("publish", "published", "available") and said in NO:
        return True
    if "availab" in label and _may_be_in_the_future(said):
        return True
    return said not in NO if _CLOSING.search(label) else bool(_OPENING.search(label)) and said not in _YES


def _may_be_in_the_future(text: str) -> bool:
    """Whether it names a later day, month or year, alone or in a phrase such as `not until 25 March 2040`."""
    today = now().date()
    words = [word.strip("(),;.") for word in text.split()[:_MOST_WORDS] if not re.search("[a-z]:", word)]  # no URLs
    phrases = [" ".join(words[at : at + length]) for at in range(len(words)) for length in (1, 2, 3)]
    # A month, such as 2040-03, Mar-40 or March 2040, is read as its first day.
    months = (phrase for phrase in phrases if re.fullmatch(r"\S+|[a-z]+ \d{4}", phrase))
    readings = (*phrases, *(each for month in months for each in (f"{month}-01", f"1.{month}")))
    if any(day > today for each in readings for day in possible_days(each)):
        return True
    return any(int(year) > today.year for word in words for year in _YEAR.findall(word))
