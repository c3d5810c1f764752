"""Making and running the site. Nothing of the extra `web` is imported before it is needed."""

from __future__ import annotations

import socket
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING

from gitrepo_store import InputError, Store, UnsupportedError

if TYPE_CHECKING:
    from starlette.types import ASGIApp


def create_app(store: Store, *, base_url: str | None = None) -> ASGIApp:
    """The site as an ASGI application.

    `base_url` is where visitors reach it. It defaults to that of gitrepo.toml, then to what each request names.
    """
    if not all(map(find_spec, ("starlette", "jinja2", "uvicorn"))):
        raise UnsupportedError(
            "The web server needs the extra `web`. Run: pip install 'gitrepo-toolkit[web]'",
            code="missing-extra",
            remedy="install-extra",
            facts={"extra": "web"},
        )
    from .app import build_app

    return build_app(store, base_url or store.settings.base_url)


def serve(
    store: Store,
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    base_url: str | None = None,
    ready: Callable[[str], None] | None = None,
) -> None:
    """Serve until interrupted. Port 0 takes a free one; `ready` is told the URL once connections are accepted."""
    app = create_app(store, base_url=base_url)
    with listen(host, port) as listener:
        if ready:
            address, port = listener.getsockname()[:2]
            ready(f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}")
        run(app, listener)


def listen(host: str, port: int) -> socket.socket:
    listener = None
    try:
        # asyncio turns off Nagle's 40 ms delay only on a socket that names its protocol.
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen(2048)
    except (OSError, UnicodeError) as error:
        if listener:
            listener.close()
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot listen on {host}, port {port}: {cause}. Choose another --host or --port.") from None
    return listener


def run(app: ASGIApp, listener: socket.socket) -> None:
    import uvicorn

    # The access log would hold visitors' addresses.
    config = uvicorn.Config(
        app,
        access_log=False,
        log_level="warning",
        server_header=False,
        proxy_headers=False,
        ws="none",
        timeout_graceful_shutdown=10,
    )
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
