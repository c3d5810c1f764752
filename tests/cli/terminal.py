"""Running the command line on a real pseudo-terminal."""

import pty
import termios
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr, redirect_stdout, suppress

from gitrepo_cli.main import main


def read_to_end(screen):
    shown = b""
    with open(screen, "rb", buffering=0) as stream, suppress(OSError):  # Linux ends a terminal with an error
        while chunk := stream.read(2**16):
            shown += chunk
    return shown


def open_terminal(columns=80):
    """Both ends. It is raw, so every CR that comes out is one that was written."""
    screen, terminal = pty.openpty()
    tty.setraw(terminal)
    termios.tcsetwinsize(terminal, (24, columns))
    return screen, terminal


def on_terminal(*arguments, columns=80, code=0, encoding="utf-8"):
    """All that a terminal is sent, from standard output and standard error."""
    screen, terminal = open_terminal(columns)
    with ThreadPoolExecutor(1) as pool:
        shown = pool.submit(read_to_end, screen)
        with open(terminal, "w", encoding=encoding) as stream, redirect_stdout(stream), redirect_stderr(stream):
            try:
                main(list(map(str, arguments)))
            except SystemExit as end:
                ended = end.code or 0
    text = shown.result().decode(encoding)
    assert code in (None, ended), f"exit code {ended}: {text}"
    return text
