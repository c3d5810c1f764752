"""Warnings go to the logger `gitrepo`; the store itself prints nothing."""

from collections.abc import Callable

_listeners: list[Callable[[str], None]] = []


def send_warnings_to(listener: Callable[[str], None] | None) -> None:
    """For the command line, which prints them in its own way."""
    _listeners[:] = [listener] if listener else []


def warn(message: str) -> None:
    if _listeners:
        _listeners[0](message)
    else:
        import logging  # slow to import, and rarely needed

        logging.getLogger("gitrepo").warning("%s", message)
