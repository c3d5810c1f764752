"""Choosing a format from `?format=` or the Accept header."""

import re
from collections.abc import Mapping

from starlette.exceptions import HTTPException
from starlette.requests import Request

# Each format's name and media types. The first type is the one it is sent as.
Offers = Mapping[str, tuple[str, ...]]
PAGE_OR_JSON: Offers = {"html": ("text/html", "application/xhtml+xml"), "json": ("application/json",)}


def negotiate(request: Request, offers: Offers) -> str:
    """The name of the offer that the caller likes best."""
    asked = request.query_params.get("format") or preferred(request, offers)
    if asked is None or asked not in offers:
        choices = ", ".join(f"{name} ({types[0]})" for name, types in offers.items())
        raise HTTPException(406, f"This comes in these formats: {choices}.")
    return asked


def preferred(request: Request, offers: Offers) -> str | None:
    """By quality, then by how exactly the type was named, then in the order of the offers."""
    ranges = _media_ranges(",".join(request.headers.getlist("accept")).strip() or "*/*")

    def liking(name: str) -> tuple[float, int]:
        main = offers[name][0]
        for exactness, patterns in ((2, offers[name]), (1, [main.partition("/")[0] + "/*"]), (0, ["*/*"])):
            if qualities := [ranges[pattern] for pattern in patterns if pattern in ranges]:
                return max(qualities), exactness
        return 0, 0

    best = max(offers, key=liking)
    return best if liking(best)[0] > 0 else None


def _media_ranges(header: str) -> dict[str, float]:
    ranges = {}
    for entry in header.lower().split(","):
        quality = re.search(r";\s*q=([01]?\.[0-9]+|[01])", entry)
        ranges[entry.partition(";")[0].strip()] = float(quality[1]) if quality else 1.0
    return ranges
