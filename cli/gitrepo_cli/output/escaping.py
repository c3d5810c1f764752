"""The one place where text is made harmless: whatever users wrote is shown, and never acted on by a terminal."""

import codecs
import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Literal

Notation = Literal["text", "json", "ntriples", "xml"]

# C0 without tab and newline, DEL, C1, and what stands for bytes that were not UTF-8.
_CONTROLS = "\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff"
# Embeddings, overrides and isolates reorder what follows. The marks that right-to-left text needs are not among them.
_REORDERING = "\u202a-\u202e\u2066-\u2069"


def without_controls(text: str) -> str:
    """For lines of text, wherever they go."""
    return text if text.isprintable() else re.sub(f"[{_CONTROLS}]", lambda match: _in_text(match[0]), text)


def for_terminal(text: str, encoding: str, notation: Notation = "text") -> str:
    """Also escapes what would reorder the line, and what the terminal's encoding lacks."""
    spell = _SPELLINGS[notation]
    if not text.isprintable():
        text = re.sub(f"[{_CONTROLS}{_REORDERING}]", lambda match: spell(match[0]), text)
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return "".join(each if each.encode(encoding, "ignore") else spell(each) for each in text)
    return text


def stream_for_terminal(chunks: Iterable[bytes], encoding: str, notation: Notation) -> Iterator[bytes]:
    """The same for UTF-8 in chunks, which may end inside a character or between CR and LF."""
    decoder, held = codecs.getincrementaldecoder("utf-8")("surrogateescape"), ""
    for chunk in chunks:
        text = (held + decoder.decode(chunk)).replace("\r\n", "\n")
        held = "\r" * text.endswith("\r")
        yield for_terminal(text.removesuffix("\r"), encoding, notation).encode(encoding)
    yield for_terminal(held + decoder.decode(b"", final=True), encoding, notation).encode(encoding)


def _in_text(character: str) -> str:
    code = ord(character)
    # A byte that was not UTF-8 is held as U+DC80 to U+DCFF.
    return f"\\x{code & 0xFF:02x}" if code <= 0xFF or 0xD800 <= code <= 0xDFFF else ascii(character)[1:-1]


def _in_json(character: str) -> str:
    return json.dumps(character)[1:-1]


def _in_ntriples(character: str) -> str:
    code = ord(character)
    return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"


def _in_xml(character: str) -> str:
    code = ord(character)
    is_allowed = character == "\r" or (code >= 0x20 and not 0xD800 <= code <= 0xDFFF)
    return f"&#x{code:X};" if is_allowed else _in_text(character)


_SPELLINGS: dict[Notation, Callable[[str], str]] = {
    "text": _in_text,
    "json": _in_json,
    "ntriples": _in_ntriples,
    "xml": _in_xml,
}
