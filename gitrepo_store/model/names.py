"""The name of a person or an organisation, as cataloguers write it."""

import re
from typing import NamedTuple

# Lists the organisations among an object's names that would otherwise pass for `Family, Given`.
CORPORATE_FIELD = "local.name.corporate"

_ORCID = r"(?:(?:https?://)?(?:www\.)?orcid\.org/|orcid(?: id)?[: ]+)?(?P<orcid>\d{4}-\d{4}-\d{4}-\d{3}[\dX])"
_ROR = r"(?:(?:https?://)?ror\.org/|ror[: ]+)(?P<ror>0[a-z0-9]{6}\d\d)"
_IDENTIFIER = rf"(?i)[(\[<]?(?:orcid(?: id)?[: ]+|ror[: ]+)?(?:{_ORCID}|{_ROR})/?[)\]>]?"
_ABOUT = r"(?:(?:b|d|fl|ca?|geb|gest|n|m|born|died|active|approximately|circa|approx)\.? ?|[*†])*"
_YEAR = (
    rf"{_ABOUT}(?:\d{{1,2}}(?:st|nd|rd|th) cent(?:ury|\.)|[\d?.]{{3,4}}\??(?: or \d+)?)(?: ?[AB]\.?[CD]\.?(?:E\.?)?)?"
)
_SPAN = rf"(?:{_YEAR}(?: ?[-–] ?(?:{_YEAR}|\d\d?(?: ?B\.?C\.?)?|\?)?)?|\??[-–] ?{_YEAR})"
_LIFE_DATES = rf"(?i)(?:, ?|(?<=\D) ){_SPAN}[.,]?$|,? ?[(\[]{_SPAN}[)\]][.,]?$"
_SUFFIX = r"(?i)(?:jr|sr|ii|iii|iv)\.?"
_LEGAL_FORM = (
    r"(?i)\b(?:inc|ltd|llc|llp|plc|gmbh|corp|limited|incorporated|pty)\b|(?-i:\b(?:AG|KG|Co\.|e\. ?V\.|s\.r\.o\.))|&"
)
_ORGANISATION = (
    r"(?i)universi[tdz]|univerz|uniwers|institu|istitut|biblio[tf]|\barchiv|minist[eèr]r|facult|fakult|laborat"
    r"|d[eé]parte?ment|associa|asociaci|founda|fonda[tz]|funda[cç]|commi(?:ssion|ttee)|[ck]ommission|organi[sz]ation"
    r"|soci[eé](?:ty|t[eéà]|dad)|a[ck]adem|gesellschaft|stiftung|stichting|verein|verlag|hochschule|abteilung"
    r"|\b(?:dept|college|school|library|libraries|museum|mus[eé][eo]|cent(?:er|re|ro|rum)|office|council|board|agency"
    r"|bureau|division|company|corporation|press|publish\w+|church|bank|group|team|project|program(?:me)?|services?"
    r"|survey|hospital|government|authority|trust|union|club|consortium|collaboration|observatory|studios?|and|und"
    r"|of|for|the|für)\b|大学|研究所|университет|институт|библиотек|музей"
)
_MOST_GIVEN_NAMES = 6
_LONGEST = 400


class Name(NamedTuple):
    """`text` is the name as it is cited. Only `Family, Given` has parts."""

    text: str
    family: str = ""
    given: str = ""
    suffix: str = ""
    is_organisation: bool = False
    orcid: str = ""
    ror: str = ""


def parse_name(written: str, *, is_organisation: bool = False) -> Name:
    text, orcid, ror = " ".join(written.split()), "", ""
    if len(text) > _LONGEST:
        return Name(text)
    for match in re.finditer(_IDENTIFIER, text):
        orcid = f"https://orcid.org/{match['orcid'].upper()}" if match["orcid"] else orcid
        ror = f"https://ror.org/{match['ror'].lower()}" if match["ror"] else ror
    text = " ".join(re.sub(_IDENTIFIER, "", text).split()).strip(" ,;|") or text
    if is_organisation or (not orcid and (ror or _looks_like_organisation(text))):
        return Name(text, is_organisation=True, orcid=orcid, ror=ror)
    if "," in text or re.search(r"\d ?[-–]", text):  # `Expo 2000` has no life dates
        text = re.sub(_LIFE_DATES, "", text).strip(" ,") or text
    parts = [part.strip() for part in text.split(",")]
    suffix = next((part for part in parts[1:] if re.fullmatch(_SUFFIX, part)), "")
    parts = [part for part in parts if part != suffix or not part]
    if len(parts) != 2 or not all(parts) or re.search(r"\d", text) or len(parts[1].split()) > _MOST_GIVEN_NAMES:
        return Name(text, orcid=orcid, ror=ror)
    return Name(text, parts[0], parts[1], suffix, orcid=orcid, ror=ror)


def _looks_like_organisation(text: str) -> bool:
    first, comma, rest = text.partition(",")
    # Church and Bank are family names too.
    telling = rest if comma and " " not in first and len(first) <= 8 else text
    return bool(re.search(_LEGAL_FORM, text) or re.search(_ORGANISATION, telling))
