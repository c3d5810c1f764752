"""Where an identifier leads, and who administers a handle."""

import re

from gitrepo_store import InputError, View


def site_address(view: View, base_url: str | None) -> str:
    base = (base_url or view.settings.base_url).strip()
    if not re.fullmatch(r"(?i)https?://[^\s/?#]+[^\s?#]*", base) or not base.isprintable():
        wrong = f"{base!r:.200} is no web address. " if base else ""
        raise InputError(
            f"{wrong}Handles and DOIs need the address of `gitrepo serve`, such as https://repository.example.org. "
            "Set base_url in gitrepo.toml, or give --base-url."
        )
    return base


def check_administrator(name: str, source: str) -> str:
    if not (re.fullmatch(r"[0-9]+:[^\s/]+/\S+", name) and name.isprintable()):
        raise InputError(f"{name!r} is no Handle administrator. Write {source} as INDEX:HANDLE, as in 300:0.NA/12345.")
    return name
