"""The address of a licence, from the ways in which people name it."""

import re

_CREATIVE_COMMONS = "https://creativecommons.org"
_TERMS = {"nc": r"\bnc\b|non-? ?commercial", "nd": r"\bnd\b|no-? ?deriv", "sa": r"\bsa\b|share-? ?alike"}
_BY_SPDX_ID = (
    *("MIT", "Apache-2.0", "BSD-2-Clause", "BSD-3-Clause", "MPL-2.0", "EUPL-1.2", "ODbL-1.0", "ODC-By-1.0", "PDDL-1.0"),
    *(f"{name}-{which}" for name in ("GPL-2.0", "GPL-3.0", "LGPL-3.0", "AGPL-3.0") for which in ("only", "or-later")),
)


def licence_uri(text: str) -> str | None:
    """None unless the text has an address, or names one licence with its version. Nothing is guessed."""
    if match := re.search(r"(?:https?://|info:eu-repo/)[^\s<>\"{}|\\^`\[\]()]+", text):
        return match[0].rstrip(".,;")
    said = text.lower().strip(" .")
    if re.search(r"\bcc[ -]?(0|zero)\b", said):
        return f"{_CREATIVE_COMMONS}/publicdomain/zero/1.0/"
    if "public domain mark" in said:
        return f"{_CREATIVE_COMMONS}/publicdomain/mark/1.0/"
    version = re.search(r"\b([1-4]\.0|2\.5)\b(.*)", said)
    if version and re.search(r"\bcc[ -]by\b|^attribution|creative commons.* attribution", said):
        is_ported = not re.match(r"\W*($|international|unported|generic|licen[cs]e|cc\b)", version[2])
        terms = "-".join(["by", *(term for term, pattern in _TERMS.items() if re.search(pattern, said))])
        return None if is_ported else f"{_CREATIVE_COMMONS}/licenses/{terms}/{version[1]}/"
    key = re.sub(r"\W|licen[cs]e|version", "", said)
    return next(
        (f"https://spdx.org/licenses/{i}.html" for i in _BY_SPDX_ID if re.sub(r"\W", "", i.lower()) == key), None
    )
