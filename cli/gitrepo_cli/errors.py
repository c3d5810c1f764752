"""The one place where errors and warnings become messages, and errors exit codes."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress

from gitrepo_store import GitrepoError
from gitrepo_store.errors import REPAIR_HINT, is_out_of_memory, out_of_memory, storage_error
from gitrepo_store.util.warnings import redirect_warnings

from .output.streams import tell
from .parameters import UsageError


def guarded(action: Callable[[], None]) -> None:
    try:
        try:
            with redirect_warnings(lambda warning: tell(f"warning: {warning.message}")):
                action()
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        _drop_output()
        raise SystemExit(141) from None  # as a shell reports a closed pipe, and as quietly
    except KeyboardInterrupt:
        tell("Interrupted. Nothing is half written; run the command again to finish.")
        raise SystemExit(130) from None
    except Exception as error:
        if not isinstance(error, GitrepoError | OSError) and not is_out_of_memory(error):
            raise
        known = _as_ours(error)
        with suppress(OSError):
            _tell_error(known)
        if isinstance(error, OSError):
            _drop_output()
        raise SystemExit(known.exit_code) from None


def _as_ours(error: Exception) -> GitrepoError:
    if isinstance(error, GitrepoError):
        return error
    return storage_error(error) if isinstance(error, OSError) else out_of_memory()


def _tell_error(error: GitrepoError) -> None:
    text = f"error: {error}"
    if error.remedy == "repair" and "id" in error.facts and "gitrepo verify" not in text:
        text += f"\n{REPAIR_HINT}"
    if isinstance(error, UsageError):
        from .output.wrapping import terminal_width, wrapped

        text = "\n".join(part for line in text.split("\n") for part in wrapped(line, terminal_width(sys.stderr)))
    tell(text)


def _drop_output() -> None:
    """Python would try to write the rest again on its way out, and complain."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
