"""Taking a name or a value out of texts and records."""

import html
import json
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from urllib.parse import quote, unquote

from ...model.redactions import PLACEHOLDER
from ...model.xml import Element, strings_of

_DISTINCTIVE_FROM = 6


class Scrub:
    """Finds some terms where they stand as whole words, however they are spaced or escaped.

    `spared` are longer names that hold a term and must stay, such as that of a file in another folder.
    """

    def __init__(self, terms: Collection[str], spared: Iterable[str] = ()) -> None:
        self._spared = {form for name in spared for form in _forms(name)}
        self._any = _pattern(terms, self._spared)
        self._distinctive = _pattern([term for term in terms if _is_distinctive(term)], self._spared)
        self._words = [words for term in terms if (words := _words(term))]

    def occurs_in(self, text: str) -> bool:
        return self.note(text) != text

    def may_occur_in(self, text: str) -> bool:
        """Far looser than what is erased, so that no spelling is left unseen: only the letters and digits count."""
        for name in (PLACEHOLDER, *self._spared):
            text = text.replace(name, " | ")
        found = _words(text)
        return any(re.search(rf"(?<![a-z0-9]){re.escape(words)}(?![a-z0-9])", found) for words in self._words)

    def note(self, text: str) -> str:
        """A message or an importer's note, without any of the terms."""
        return self._replaced(self._any, text)

    def description(self, text: str) -> str:
        """Text that readers cite. A plain word goes only where it is the whole text."""
        return PLACEHOLDER if self.note(text.strip()) == PLACEHOLDER else self._replaced(self._distinctive, text)

    def record(self, root: Element, *, internal: bool) -> bool:
        """Change a parsed record in place. Returns whether it held any."""
        changed = False
        for text, set_text in list(strings_of(root)):
            if text.strip() and (new := self.note(text) if internal else self.description(text)) != text:
                set_text(new)
                changed = True
        return changed

    def _replaced(self, pattern: re.Pattern[str] | None, text: str) -> str:
        if pattern is None:
            return text
        return pattern.sub(
            lambda match: match[0] if match[0] in self._spared or match[0] == PLACEHOLDER else PLACEHOLDER, text
        )


def scrubbed(texts: Mapping[str, str], change: Callable[[str], str], keep: Collection[str] = ()) -> dict[str, str]:
    return {name: text if name in keep else change(text) for name, text in texts.items()}


def _is_distinctive(term: str) -> bool:
    """A title may well hold the word "data" or "Smith" for reasons of its own. A script without case has no such."""
    return len(term) >= _DISTINCTIVE_FROM and not (term.isalpha() and term.lower() != term.upper())


def _words(text: str) -> str:
    letters = unicodedata.normalize("NFKD", html.unescape(unquote(text))).casefold()
    return " ".join(re.findall(r"[^\W_]+", "".join(each for each in letters if not unicodedata.combining(each))))


def _forms(term: str) -> set[str]:
    spellings = {term, *(unicodedata.normalize(form, term) for form in ("NFC", "NFD"))}
    quoted = {quote(each, safe=safe, errors="surrogateescape") for each in spellings for safe in ("", "/")}
    quoted |= {each.replace("%20", "+") for each in quoted}
    return {*spellings, *quoted, *(json.dumps(each)[1:-1] for each in spellings)}


def _pattern(terms: Collection[str], spared: Collection[str]) -> re.Pattern[str] | None:
    forms = {form for term in terms for form in _forms(term) if form.strip()}
    if not forms:
        return None
    # The longest first, so that a spared name or an earlier placeholder is passed over whole.
    ordered = sorted({*forms, *spared, PLACEHOLDER}, key=len, reverse=True)
    in_any_case = {form for term in terms if _is_distinctive(term) for form in _forms(term)}
    spaced = ((form in in_any_case, r"\s+".join(map(re.escape, form.split()))) for form in ordered)
    choices = "|".join(f"(?i:{each})" if any_case else each for any_case, each in spaced)
    return re.compile(rf"(?<![A-Za-z0-9_])(?<![A-Za-z0-9][.-])(?:{choices})(?![A-Za-z0-9_]|[.-][A-Za-z0-9])")
