"""The resolver: a read-only web site over a store. `create_app` and `serve` need the extra `web`."""

from typing import TYPE_CHECKING

from gitrepo_store.support import lazy_exports

if TYPE_CHECKING:
    from .server import create_app, serve
    from .statistics import RevisionUsage, Statistics, Usage
    from .tokens import Role, Token, Tokens

__all__ = ["RevisionUsage", "Role", "Statistics", "Token", "Tokens", "Usage", "create_app", "serve"]

if not TYPE_CHECKING:
    __getattr__ = lazy_exports(
        __name__,
        {
            "server": "create_app serve",
            "statistics": "RevisionUsage Statistics Usage",
            "tokens": "Role Token Tokens",
        },
    )
