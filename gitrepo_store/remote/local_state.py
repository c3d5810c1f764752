"""What a client remembers between commands, in the user's own state folder. None of it is a secret, or needed."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count

from ..disk.durable import hashed_name, read_bytes, unique_name
from ..disk.locks import file_lock
from ..errors import InputError


def remember_server(url: str) -> None:
    with suppress(OSError):
        os.makedirs(_folder(url), mode=0o700, exist_ok=True)


def check_named_before(url: str) -> None:
    """A checkout, or a marker inside one, may come from anyone, and the token goes to the server that it names."""
    if not os.path.isdir(_folder(url)):
        raise InputError(
            f"This checkout is from {url}, which you have not used on this computer. If you trust that server with "
            f"your token, name it once: --store {url}",
            code="unknown-server",
            facts={"url": url},
        )


def stat_cache_path(url: str, object_id: str) -> str:
    return f"{_folder(url)}/stat-{hashed_name(object_id)}"


class Attempt:
    """The keys by which a command that is run again finds the uploads and the version of the run that broke off.

    Commands that run at the same time hold different slots, so that none takes another's work for its own.
    """

    def __init__(self, slot: str | None) -> None:
        self._slot, self._salt = slot, f"{os.uname().nodename} {slot or unique_name()}"

    def upload_key(self, fingerprint: str) -> str:
        return hashed_name(f"{self._salt} {fingerprint}")

    def request_key(self, request: str) -> str:
        """The same for the same request, until `answered`."""
        key = os.urandom(16).hex()
        if self._slot:
            earlier, _, asked = (read_bytes(self._slot) or b"").decode("ascii", "replace").partition(" ")
            if asked == hashed_name(request):
                return earlier
            with suppress(OSError), open(self._slot, "w") as stream:
                stream.write(f"{key} {hashed_name(request)}")
        return key

    def answered(self) -> None:
        if self._slot:
            with suppress(OSError):
                os.truncate(self._slot, 0)


@contextmanager
def attempt(url: str, subject: str) -> Iterator[Attempt]:
    """`subject` is the object that is being changed, or empty for a new one."""
    with ExitStack() as held:
        slot = None
        for number in count():
            try:
                held.enter_context(
                    file_lock(path := f"{_folder(url)}/slot-{hashed_name(subject)[:2]}-{number}", wait=False)
                )
                slot = path
            except BlockingIOError:
                continue
            except OSError:  # with no folder to write in, a command that is run again starts afresh
                pass
            break
        yield Attempt(slot)


def _folder(url: str) -> str:
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return f"{home}/gitrepo/servers/{hashed_name(url)}"
