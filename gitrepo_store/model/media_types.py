"""Guessing a media type, with the same answer on every machine."""

from functools import cache

UNKNOWN = "application/octet-stream"
_OFFICE = "application/vnd.openxmlformats-officedocument."
# What archives hold and Python's table lacks, or gives differently from one version to the next.
_ADDITIONS = {
    "docx": _OFFICE + "wordprocessingml.document",
    "epub": "application/epub+zip",
    "flac": "audio/flac",
    "gz": "application/gzip",
    "jp2": "image/jp2",
    "js": "text/javascript",
    "md": "text/markdown",
    "mkv": "video/x-matroska",
    "ods": "application/vnd.oasis.opendocument.spreadsheet",
    "odt": "application/vnd.oasis.opendocument.text",
    "ogg": "audio/ogg",
    "pptx": _OFFICE + "presentationml.presentation",
    "rtf": "application/rtf",
    "warc": "application/warc",
    "wav": "audio/x-wav",
    "webp": "image/webp",
    "xlsx": _OFFICE + "spreadsheetml.sheet",
    "xml": "text/xml",
}


@cache
def _by_extension() -> dict[str, str]:
    import mimetypes

    # An instance holds Python's built-in table alone, without this machine's mime.types.
    built_in = mimetypes.MimeTypes().types_map[True]
    return {extension[1:]: kind for extension, kind in built_in.items()} | _ADDITIONS


def extension_of(path: str) -> str:
    """In lower case and without its dot. Empty unless the name ends in something that could be one."""
    stem, _, extension = path.rpartition("/")[2].rpartition(".")
    return extension.lower() if stem and len(extension) <= 12 and extension.isascii() and extension.isalnum() else ""


def guess_media_type(path: str, start: bytes = b"") -> str:
    """The type that the name suggests or, failing that, the first bytes."""
    _, dot, extension = path.rpartition("/")[2].rpartition(".")
    known = _by_extension().get(extension.lower()) if dot else None
    if known not in (None, UNKNOWN) or not start:
        return known or UNKNOWN
    if _is_plain_text(start):
        return "text/plain"
    import puremagic

    try:
        matches = puremagic.magic_string(start)
    except (puremagic.PureError, ValueError):
        return UNKNOWN
    return next((str(m.mime_type) for m in matches if m.mime_type and m.confidence >= 0.3), UNKNOWN)


def _is_plain_text(start: bytes) -> bool:
    if b"\0" in start or start.startswith((b"%PDF", b"%!", b"<?xml", b"{\\rtf")):
        return False
    try:
        start.decode()
    except UnicodeDecodeError as error:
        return error.reason == "unexpected end of data"
    return True
