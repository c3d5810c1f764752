"""The site's URLs, and those of persistent ids."""

import re
from urllib.parse import quote, urlencode

from gitrepo_store import InputError, MemberRecord, VersionRecord

HOST = r"(?:[A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(?::[0-9]{1,5})?"
_RESOLVERS = {"hdl": "https://hdl.handle.net/", "doi": "https://doi.org/"}


def split_base_url(url: str) -> tuple[str, str]:
    """The origin, and the path below which the site lies."""
    match = re.fullmatch(rf"((?i:https?)://{HOST})((?:/[A-Za-z0-9._~-]+)*)/*", url.strip())
    if match is None:
        raise InputError(f"{url!r} is not a base URL. Write it as https://host or https://host/path.")
    return match[1].lower(), match[2]


def escaped(path: str) -> str:
    return quote(path, safe="/:@", errors="surrogateescape")


def with_query(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value is not None}
    return f"{path}?{urlencode(given, errors='replace')}" if given else path


def fixed_name(record: VersionRecord | MemberRecord) -> str:
    """What follows the id to name this version for ever: `r2` for a revision, `3` for a draft."""
    return f"r{record.revision}" if record.revision else str(record.version)


def fixed_ref(record: VersionRecord | MemberRecord) -> str:
    return f"{record.id}:{fixed_name(record)}"


def pid_url(pid: str) -> str:
    scheme, _, name = pid.partition(":")
    return _RESOLVERS[scheme] + escaped(name) if scheme in _RESOLVERS else pid


def web_url(text: str | None) -> str | None:
    """A depositor's text as a URL that is safe to link to, if it is one."""
    if text and re.fullmatch(r"(?i)https?://[^\s/]\S*", text):
        return quote(text, safe="%/:?#[]@!$&'()*+,;=", errors="replace")
    return None
