"""Detects free text that may restrict access, in a bag's tag or a spreadsheet's cell."""

import re
from datetime import date, timedelta

from gitrepo_store.model.days import possible_days
from gitrepo_store.model.times import now

OPEN = frozenset({"public", "open", "open access", "anonymous", "everyone", "unrestricted"})
NO = frozenset({"no", "n", "false", "0", "none", "n/a"})
_OPEN_ACCESS = re.compile(
    r"([a-z]+:\S*[/#])?(open[ _-]?access|c_abf2)|unrestricted access|publicly (available|accessible)"
    r"|(there are )?no (access )?restrictions?( on access)?|((the|this) collection is )?open for research( use)?"
)
# The vocabularies of OpenAIRE, Eprints, COAR and the EU's Publications Office.
_CODED = re.compile(
    r"eu-repo/semantics/(closed|restricted|embargoed)|\b(closed|restricted|embargoed)access|\bc_(16ec|14cb|f1cf)\b"
    r"|access-right/(restricted|non_public|confidential|sensitive)"
)
_EMBARGO_END = re.compile(r"eu-repo/date/embargoend/(\S+)")
_YES = frozenset({"yes", "y", "true", "1"})
_CLOSING = re.compile(
    r"restrict|embargo|privat|confidential|(?<!in)sensitiv"
    r"|(?<![a-z])(closed|hidden|hide|suppress(ed)?|secret|denied)(?![a-z])"
)
_OPENING = re.compile("access(?!ion|ib)|visib|permission|^public$")
_UNRESTRICTED = re.compile("^(un|not |no )restrict")
# A label made of these words alone, such as `Available to the public`, asks whether the object may be shown.
_SHOWN = re.compile(r"(((to|the|for|ok|can|may|be|make) )*(open|public(ly)?|publish(ed)?|available|online) ?)+")
# These are mostly about copyright or workflow, or have no label, so only some words in the value count.
_STANDING = re.compile(r"rights|licen[cs]e|\buse\b|classification|status|availab|security|^publish(ed)?$|^$")
_OPENS_ON = re.compile(r"availab|releas|\bopens?\b|\bpublic from")
_KEPT_OUT = re.compile(
    r"(?<!not )(?<!non-)\b(restricted|confidential|embargoed|closed|secret|suppressed|hidden)\b"
    r"|^(private|internal|classified)($|[,;:.]| [-(])|(?<!no )\bembargo\b|internal[ -]use|nonpublic"
    r"|do not (publish|share|release)|^(not (yet )?|un)available|(?<!no )access restrictions? appl|^metadata[ -]only"
    r"|\b(no|not|non)[ -](for |open to |available to |the )*(public(ly)?|access)\b(?! domain| (access )?(restr|condit))"
    r"|\b(staff|internal|campus|on-?site|reading[ -]room|members?|administrators?)([ -]use|[ -]access)?[ -]only\b"
)
_YEAR = re.compile(r"(?<!\d)2\d{3}(?!\d)", re.ASCII)
_MOST_WORDS = 50
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


def plain(text: str) -> str:
    """Without the differences that typing makes: case, spacing, and a closing mark."""
    return " ".join(text.lower().split()).rstrip(" .?!:")


def may_restrict(label: str, value: str) -> bool:
    """True unless the label is about something else, or the value plainly leaves the object open."""
    label, said = re.sub("^is ?(?=publi)", "", plain(re.sub("[_-]", " ", label))), plain(value)
    if not said or said in OPEN or _OPEN_ACCESS.fullmatch(said):
        return False
    if _CODED.search(said) or any(map(_may_be_in_the_future, _EMBARGO_END.findall(said))):
        return True
    standing = _STANDING.search(label)
    if standing and _KEPT_OUT.search(said):
        return True
    if (_OPENS_ON.search(label) or (standing and _OPENS_ON.search(said))) and _may_be_in_the_future(said):
        return True
    if _UNRESTRICTED.match(label):
        return said not in _YES
    if _CLOSING.search(label) or _KEPT_OUT.search(label):
        return said not in NO
    if said in NO and _SHOWN.fullmatch(label):
        return True
    return bool(_OPENING.search(label)) and said not in _YES


def _may_be_in_the_future(text: str) -> bool:
    """Whether it names a later day, month or year, alone or in a phrase such as `not until 25 March 2040`."""
    today = now().date()
    if serial := re.fullmatch(r"(\d{5})([.,]\d+)?", text, re.ASCII):  # a date whose cell has lost its format
        return _SPREADSHEET_DAY_ZERO + timedelta(int(serial[1])) > today
    words = [word.strip("(),;.") for word in text.split()[:_MOST_WORDS] if not re.search("[a-z]:", word)]  # no URLs
    phrases = [" ".join(words[at : at + length]) for at in range(len(words)) for length in (1, 2, 3)]
    # A month, such as 2040-03, Mar-40 or March 2040, is read as its first day.
    months = (phrase for phrase in phrases if re.fullmatch(r"\S+|[a-z]+ \d{4}", phrase))
    readings = (*phrases, *(each for month in months for each in (f"{month}-01", f"1.{month}")))
    if any(day > today for each in readings for day in possible_days(each)):
        return True
    return any(int(year) > today.year for word in words for year in _YEAR.findall(word))
