"""The address of a server that the user names."""

import ipaddress
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import SplitResult, urlsplit


class Address(NamedTuple):
    """`host` is in ASCII."""

    parts: SplitResult
    host: str
    port: int | None

    @property
    def is_loopback(self) -> bool:
        with suppress(ValueError):
            return ipaddress.ip_address(self.host).is_loopback
        return self.host == "localhost"


def parse_address(url: str) -> Address | None:
    """None unless it is an http or https URL with a host, and with no query or fragment."""
    try:
        parts = urlsplit(url.strip())
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        return None
    is_plain = parts.scheme in ("http", "https") and not parts.query and not parts.fragment
    return Address(parts, host, port) if is_plain and host.split() == [host] else None
