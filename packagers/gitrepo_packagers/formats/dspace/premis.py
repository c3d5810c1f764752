"""A file in PREMIS 1. DSpace checks a bitstream's MD5 against this, and against nothing else."""

from gitrepo_store import FileFormat
from gitrepo_store.packaging import File

from ..mets.markup import section, text

_MOST_SIZE = 2**31 - 1  # DSpace parses a size as a 32-bit integer


def premis_section(identifier: str, path: str, file: File, md5: str, found: FileFormat | None) -> str:
    size = f"<size>{file.size}</size>" if (file.size or 0) <= _MOST_SIZE else ""
    content = (
        '<premis xmlns="http://www.loc.gov/standards/premis"><object><objectIdentifier>'
        "<objectIdentifierType>SHA-256</objectIdentifierType>"
        f"<objectIdentifierValue>{file.sha256}</objectIdentifierValue></objectIdentifier>"
        "<objectCategory>File</objectCategory><objectCharacteristics><fixity>"
        f"<messageDigestAlgorithm>MD5</messageDigestAlgorithm><messageDigest>{md5}</messageDigest></fixity>{size}"
        f"<format><formatDesignation><formatName>{text(media_type(file))}</formatName></formatDesignation>"
        f"{_registry(found.puid) if found and found.puid else ''}</format>"
        f"</objectCharacteristics><originalName>{text(path)}</originalName></object></premis>"
    )
    return section("techMD", identifier, "PREMIS", content)


def _registry(puid: str) -> str:
    """DSpace takes the format's name for a media type, so that stays, and PRONOM's id goes beside it."""
    key = f"<formatRegistryKey>{text(puid)}</formatRegistryKey>"
    return f"<formatRegistry><formatRegistryName>PRONOM</formatRegistryName>{key}</formatRegistry>"


def media_type(file: File) -> str:
    return file.media_type or "application/octet-stream"
