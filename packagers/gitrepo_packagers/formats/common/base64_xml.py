"""XML documents that carry content as base64, read and written in bounded memory.

The base64 text never reaches the XML parser, which would be slow and would hold it all. Input is fed to the parser
up to the end of each start tag that may open content; if the parser confirms that it does, the text is decoded here.
"""

import codecs
import io
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import BinaryIO, NamedTuple, cast

import pybase64
from lxml import etree

from gitrepo_store import InputError
from gitrepo_store.disk.writeback import Writeback
from gitrepo_store.model.text import marked_encoding
from gitrepo_store.model.xml import Element, check_resources
from gitrepo_store.packaging import File, Limits

from ...archives.reader import CHUNK
from ..base import ReadContext

_SPACE = b" \t\r\n"
_LINE_BYTES = 57
_WRITEBACK_STEP = 8 * 2**20
_LONGEST_TAG = 2**16
_REST_OF_TAG = rb"""(?:\s+[^\s=<>]+\s*=\s*(?:"[^"<]*"|'[^'<]*'))*\s*/?>"""
_DECLARED_ENCODING = rb"""<\?xml[^>]*\sencoding\s*=\s*["']([A-Za-z][\w.:-]*)"""
_CHARACTER_REFERENCE = rb"&#(?:x0*([0-7]?[0-9A-Fa-f])|0*([0-9]{1,2}|1[01][0-9]|12[0-7]));"


class Document(NamedTuple):
    """A parsed XML document without its base64 text.

    `contents` has the spooled content of each chosen element, whose text the tree lacks.
    """

    root: Element
    contents: dict[Element, File]


def file_chunks(path: str) -> Iterator[bytes]:
    with open(path, "rb", buffering=0) as stream:
        size = min(CHUNK, os.fstat(stream.fileno()).st_size + 1)
        while chunk := stream.read(size):
            yield chunk


def parse_document(
    chunks: Iterable[bytes],
    name: str,
    context: ReadContext,
    tag: str,
    choose: Callable[[Element], Iterable[str] | None] = lambda element: (),
) -> Document:
    """Parse a document, decoding the base64 text of chosen elements into the spool. `name` is for messages.

    tag: the elements that may hold content, as `{namespace}name`.
    choose: sees each of them once its start tag is read, so with its ancestors and all that came before. It returns
        the digests to compute, by hashlib's names, or None to leave the element as it is.
    The files have no media type. No entity, DTD or URL is loaded.
    """
    source = _Scanner(as_utf8(iter(chunks), name), name)
    parser = etree.XMLPullParser(
        ("start",), tag=tag, encoding="utf-8", resolve_entities=False, load_dtd=False, no_network=True, huge_tree=True
    )
    start_tag = re.compile(re.escape(tag.rpartition("}")[2].encode()) + _REST_OF_TAG)
    contents: dict[Element, File] = {}
    limits, size, end_tags = context.limits, 0, 0
    try:
        for markup, at_tag in source.markup(start_tag):
            if (size := size + len(markup)) > limits.xml_size:
                raise limits.exceeded("xml_size", name)
            end_tags += markup.count(b"</")
            parser.feed(markup)
            for _, element in cast(Iterable[tuple[str, Element]], parser.read_events()):
                if (digests := choose(element)) is not None:
                    text = source.text() if at_tag and not markup.endswith(b"/>") else ()
                    contents[element] = context.spool.add(_decoded(text, element, name), digests=digests)
        root = parser.close()
    except (etree.XMLSyntaxError, ValueError) as error:
        check_resources(error, name, limits)
        lines = " (not counting lines of base64)" if contents else ""
        raise InputError(
            f"{name} is not well-formed XML, or is cut short: {getattr(error, 'msg', error)}{lines}"
        ) from None
    _check_tree(root, contents, name)
    if end_tags >= limits.xml_depth:
        _check_depth(root, name, limits)
    return Document(root, contents)


def write_base64(stream: BinaryIO, chunks: Iterable[bytes]) -> None:
    """Write content as lines of 76 characters, each with its line end, however it is cut into chunks."""
    rest, unsynced, writeback = b"", 0, Writeback()
    for chunk in chunks:
        data = memoryview(rest + chunk)
        whole = len(data) - len(data) % _LINE_BYTES
        unsynced += stream.write(pybase64.encodebytes(data[:whole]))
        rest = bytes(data[whole:])
        if unsynced >= _WRITEBACK_STEP:
            with suppress(io.UnsupportedOperation):  # not every stream is a file
                writeback.start(stream.fileno(), stream.tell() - unsynced, unsynced)
            unsynced = 0
    stream.write(pybase64.encodebytes(rest))
    writeback.wait()


class _Scanner:
    """A document's bytes, taken in turns as markup and as the text of an element."""

    def __init__(self, chunks: Iterator[bytes], name: str) -> None:
        self._chunks, self._name = chunks, name
        self._data, self._at = b"", 0

    def markup(self, start_tag: re.Pattern[bytes]) -> Iterator[tuple[bytes, bool]]:
        """Pieces for the parser, and whether each ends with `start_tag`."""
        while True:
            while match := start_tag.search(self._data, self._at):
                yield self._take(match.end()), True
            last_tag = self._data.rfind(b"<", max(self._at, len(self._data) - _LONGEST_TAG))
            if piece := self._take(last_tag if last_tag >= 0 else len(self._data)):
                yield piece, False
            if not self._more():
                yield self._take(len(self._data)), False
                return

    def text(self) -> Iterator[bytes]:
        """The characters up to the next tag, through any CDATA section, comment or processing instruction."""
        while True:
            for piece in self._up_to(b"<"):
                yield self._without_references(piece) if b"&" in piece else piece
            while len(self._data) - self._at < len(b"<![CDATA[") and self._more():
                pass
            for start, end in (b"<![CDATA[", b"]]>"), (b"<!--", b"-->"), (b"<?", b"?>"):
                if self._data.startswith(start, self._at):
                    self._at += len(start)
                    yield from (piece for piece in self._up_to(end) if end == b"]]>")
                    self._at += len(end)
                    break
            else:
                return

    def _up_to(self, mark: bytes) -> Iterator[bytes]:
        while (found := self._data.find(mark, self._at)) < 0:
            end = max(self._at, len(self._data) - len(mark) + 1)
            reference = self._data.rfind(b"&", max(self._at, end - 16), end)
            yield self._take(end if reference < 0 else reference)
            if not self._more():
                raise InputError(f"{self._name} is cut short: it ends in the middle of base64 content.")
        yield self._take(found)

    @staticmethod
    def _without_references(text: bytes) -> bytes:
        text = text.replace(b"&#13;", b"").replace(b"&#xD;", b"")  # Java ends each line so
        return re.sub(_CHARACTER_REFERENCE, lambda m: bytes([int(m[1], 16) if m[1] else int(m[2])]), text)

    def _take(self, end: int) -> bytes:
        piece, self._at = self._data[self._at : end], end
        return piece

    def _more(self) -> bool:
        chunk = next(self._chunks, None)
        if chunk is not None:
            self._data, self._at = self._data[self._at :] + chunk, 0
        return chunk is not None


def as_utf8(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """A byte-order mark outranks the declaration, which an editor that saves in another encoding leaves alone."""
    start = b""
    for chunk in chunks:
        if len(start := start + chunk) >= 1024:
            break
    encoding = marked_encoding(start)
    if encoding is None:
        declared = re.match(_DECLARED_ENCODING, start.lstrip())
        encoding = declared[1].decode() if declared and not re.match(rb"(?i)utf-?(16|32)", declared[1]) else "utf-8"
    try:
        b"<".decode(encoding, "ignore")  # refuses what Python has as a codec but is no text encoding
        if codecs.lookup(encoding).name in ("utf-8", "utf-8-sig"):
            yield start.removeprefix(codecs.BOM_UTF8).lstrip()
            yield from chunks
        else:
            texts = codecs.iterdecode(itertools.chain([start], chunks), encoding)
            yield next(texts, "").lstrip().encode()
            yield from (text.encode() for text in texts)
    except LookupError:
        raise InputError(f"{name} is in the encoding {encoding!r}, which is unknown.") from None
    except UnicodeError:
        raise InputError(f"{name} begins as {encoding} but does not go on so. It may be cut short.") from None


def _decoded(texts: Iterable[bytes], element: Element, name: str) -> Iterator[bytes]:
    rest = b""
    try:
        for text in texts:
            text = rest + text
            end = text.rfind(b"\n", -1024) + 1 or len(text) - len(text) % 4
            try:  # lines nearly always hold whole groups of four
                data, rest = pybase64.b64decode(memoryview(text)[:end], ignorechars=_SPACE), text[end:]
            except ValueError:
                data, rest = _decode_groups(text)
            yield data
        if rest:
            data, rest = _decode_groups(rest)
            yield data
        if rest:
            raise ValueError("it ends in the middle of a group of four characters")
    except ValueError as error:
        owner = next((each.get("ID") for each in (element, *element.iterancestors()) if each.get("ID")), None)
        raise InputError(
            f"The base64 content{f' of {owner}' if owner else ''} in {name} is damaged: {error}."
        ) from None


def _decode_groups(text: bytes) -> tuple[bytes, bytes]:
    """The whole groups of four, which may be several padded runs, and the characters left over."""
    text = text.translate(None, _SPACE)
    end = len(text) - len(text) % 4
    runs = re.findall(rb"[^=]+=*|=+", text[:end]) if b"=" in text else [text[:end]]
    return b"".join(pybase64.b64decode(run, validate=True) for run in runs), text[end:]


def _check_tree(root: Element, contents: Iterable[Element], name: str) -> None:
    if next(root.iter(etree.Entity), None) is not None:
        raise InputError(f"{name} uses an entity from a DTD, which is never loaded. Write the text out.")
    if any(element.text or any((child.tail or "").strip() for child in element) for element in contents):
        raise InputError(f"{name} has base64 content with markup in the middle of it.")


def _check_depth(root: Element, name: str, limits: Limits) -> None:
    level = [root]
    for _ in range(limits.xml_depth):
        if not (level := [child for element in level for child in element]):
            return
    raise limits.exceeded("xml_depth", name)
