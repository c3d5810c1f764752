"""Whether a labelled value, such as a bag's tag or an XML element, keeps the public out.

No list of closing phrases is ever complete. So the label says whether a value is about access, and such a value
closes unless it is known to be open, or is about copyright or a licence.
"""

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
_OTHER_LANGUAGES = (
    r"zugang(?!s ?(?:n|dat))|zugriff|sperr|schutzfrist|vertraulich|sichtbar|toegang|openbaarheid|\bacc[eè]s(?:s?o)?\b"
    r"|\bacesso\b|communicab|dostęp|přístup|åtkomst|tilgang|adgang|доступ"
)
ACCESS_LABEL = rf"access(?!ion|ib|ed)|embargo|restrict|visib|permission|confidential|{_OTHER_LANGUAGES}"
_RIGHTS_LABEL = r"\b(?:rights?|rechte|rechten|droits?|derechos|diritti|direitos|práva|prawa|права|availability)\b"
# Parts of a statement of rights that name someone, or are about reuse.
_BESIDE_RIGHTS = (
    r"holder|owner|sponsor|aggregator|logo|contact|licen[cs]e|copy ?right|\buse\b|reproduc|date|\b(?:ur[il]|id)\b"
    r"|reference|presentation|inhaber|houder|identifier|scheme"
)
_OPEN_PHRASE = (
    r"open[ _-]?access|free(?:ly)? (?:access\w*|available)|frei(?:er)? zug[aä]ng\w*|acc[eè]s (?:libre|ouvert)"
    r"|libre acc[eè]s|acceso (?:abierto|libre)|acesso (?:aberto|livre)|accesso (?:aperto|libero)|vrij toegankelijk"
    r"|no (?:known )?(?:access )?restrictions?(?: on access)?|unrestricted(?: online)? access|public access"
)
_OPEN_TOO = (
    rf"{_OPEN_PHRASE}|(?:info:fedora/)?policy:public|world|free|frei|offen|öffentlich|openbaar|libre|público|pubblico"
    r"|(?:(?:the|this) )?(?:collection|material|item|records?|papers)s? (?:is|are) (?:open|unrestricted)"
    r"(?: (?:for|to) (?:research(?:ers| use)?|use|the public|all))?"
)
_REUSE = (
    r"copyright|©|\(c\)|rights reserved|licen[cs]|lizenz|licenz|creative ?commons|\bcc[ -]?(?:0|by|zero)|\bgpl|odbl"
    r"|public ?domain|rightsstatements\.org|opensource\.org|spdx\.org|europeana\.eu/rights|^mit$|^apache|^bsd"
    r"|reproduc|\bre-?use|fair use|terms of use|attribution|urheber|rechte vorbehalten|gemeinfrei|nutzung|auteursrecht"
    r"|rechten voorbehouden|droits? d.auteur|droits réservés|domaine public|derechos (?:de autor|reservados)"
    r"|d[ou]m[ií]nio p[uú]b|diritti riservati|diritto d.autore|direitos (?:de autor|autorais|reservados)"
)
_ONLY_A_LICENCE = (
    r"https?://(?:www\.)?(?:creativecommons|rightsstatements|opensource|spdx)\.org/\S+|all rights reserved"
    r"|cc[ -]?(?:0|zero|by(?:[ -](?:nc|nd|sa))*)(?:[ -]\d\.\d)?|public domain|in copyright"
)
# A notice of copyright may go on to say who has access.
_ACCESS_WORD = rf"\baccess\b|lesesaal|leeszaal|salle de lecture|\bintern[eo]?\b|\bcampus\b|{_OTHER_LANGUAGES}"
_YEAR = re.compile(r"(?<!\d)2\d{3}(?!\d)", re.ASCII)
_MOST_WORDS = 50
SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


def plain(text: str) -> str:
    """Without the differences that typing makes: case, spacing, and a closing mark."""
    return " ".join(text.lower().split()).rstrip(" .?!:")


def closes(label: str, value: str, *, rights: bool = True) -> bool | None:
    """True if it closes, False if it says that access is open, and None if it says nothing about access.

    rights: take an unknown value of the vague label "rights" for a restriction. A source that has rules of its own
        for access uses that label for other things.
    """
    words, said = label_words(label), plain(value)
    is_access, is_rights = re.search(ACCESS_LABEL, words), re.search(_RIGHTS_LABEL, words)
    if not said or re.fullmatch(_ONLY_A_LICENCE, said):
        return None
    if said in OPEN or _OPEN_ACCESS.fullmatch(said) or re.fullmatch(_OPEN_TOO, said):
        return False if is_access or is_rights else None
    if may_restrict(label, value):
        return True
    if re.search(_OTHER_LANGUAGES, words):
        return said not in (*NO, "nein", "keine", "non", "nee", "geen")
    if is_access or not (is_rights and rights) or re.search(_BESIDE_RIGHTS, words) or said in NO:
        return None
    is_about_reuse = re.search(f"{_REUSE}|^no known restrictions", said) and not re.search(
        _ACCESS_WORD, re.sub(_OPEN_PHRASE, "", said)
    )
    return None if is_about_reuse else True


def label_words(label: str) -> str:
    """`dcterms:accessRights` as `dcterms access rights`."""
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]", " ", label).lower().split())


def is_about_access(label: str) -> bool:
    return bool(re.search(f"{ACCESS_LABEL}|{_RIGHTS_LABEL}", label_words(label)))


def may_restrict(label: str, value: str) -> bool:
    """Whether it restricts in one of the usual phrases or codes, under any label that may carry one."""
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
        return SPREADSHEET_DAY_ZERO + timedelta(int(serial[1])) > today
    words = [word.strip("(),;.") for word in text.split()[:_MOST_WORDS] if not re.search("[a-z]:", word)]  # no URLs
    phrases = [" ".join(words[at : at + length]) for at in range(len(words)) for length in (1, 2, 3)]
    # A month, such as 2040-03, Mar-40 or March 2040, is read as its first day.
    months = (phrase for phrase in phrases if re.fullmatch(r"\S+|[a-z]+ \d{4}", phrase))
    readings = (*phrases, *(each for month in months for each in (f"{month}-01", f"1.{month}")))
    if any(day > today for each in readings for day in possible_days(each)):
        return True
    return any(int(year) > today.year for word in words for year in _YEAR.findall(word))
