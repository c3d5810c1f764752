"""Bounds on input, set above what archives really hold."""

from dataclasses import dataclass

from ..errors import LimitError


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The `[limits]` table of gitrepo.toml. Sizes are in bytes."""

    xml_depth: int = 200
    xml_size: int = 256 * 2**20  # of XML held in memory; streamed base64 does not count
    archive_entries: int = 2_000_000
    archive_expansion: int = 200  # unpacked size over packed size, once past 1 GiB
    path_length: int = 4096
    path_depth: int = 128
    container_depth: int = 100

    def exceeded(self, limit: str, subject: str) -> LimitError:
        return LimitError(
            f"{subject} is past the limit {limit} = {getattr(self, limit)}. If it is sound, raise the limit "
            "under [limits] in gitrepo.toml.",
            remedy="raise-limit",
            facts={"limit": limit, "value": getattr(self, limit)},
        )
