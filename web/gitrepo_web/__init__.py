"""The web site over a store, with its API. `create_app` and `serve` need the extra `web`."""

from typing import TYPE_CHECKING

from gitrepo_store.util.lazy import lazy_exports

if TYPE_CHECKING:
    from gitrepo_store.access.tokens import Role, Token, Tokens

    from .server import create_app, serve
    from .statistics import RevisionUsage, Statistics, Usage

__all__ = ["RevisionUsage", "Role", "Statistics", "Token", "Tokens", "Usage", "create_app", "serve"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".server": "create_app serve",
            ".statistics": "RevisionUsage Statistics Usage",
            "gitrepo_store.access.tokens": "Role Token Tokens",
        },
    )
