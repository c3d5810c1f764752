from collections.abc import Iterator
from typing import Annotated

from gitrepo_store.access.tokens import Role, Token, Tokens
from gitrepo_store.model.codec import to_data
from gitrepo_web.statistics import Statistics, Usage

from .. import options as o
from ..durations import duration
from ..invocation import Invocation
from ..output.streams import tell
from ..output.tables import table
from ..parameters import Argument, Option
from ..registry import command, group

group("token", "Give people tokens, which stand for them on the web site and from other computers.")


@command("serve", "", "--write --port 8080 --base-url https://archive.example.org", json=False)
def serve(
    invocation: Invocation,
    port: Annotated[int, Option("--port", min=0, max=65535, help="The port to listen on; 0 takes a free one.")] = 8000,
    host: Annotated[str, Option("--host", help="The address to listen on.")] = "127.0.0.1",
    base_url: Annotated[
        str | None, Option("--base-url", metavar="URL", help="Where visitors reach it, if behind a proxy.")
    ] = None,
    write: Annotated[
        bool, Option("--write", help="Take deposits and changes from people who were granted a role.")
    ] = False,
) -> None:
    """Run the web site: landing pages, handles, files, OAI-PMH and the API. Without --write it is read-only."""
    import logging

    from gitrepo_web import serve

    class Teller(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            tell(self.format(record))

    logging.lastResort = Teller(logging.WARNING)  # the server's own threads log their warnings

    def ready(url: str) -> None:
        tell(f"Serving {invocation.store.root} at {url} (Ctrl-C stops it)")

    serve(invocation.store, host=host, port=port, base_url=base_url, write=write, ready=ready)


@command("token create", "'Reading room' --group staff", "Editor --role author", "ada --expires 90d")
def create(
    invocation: Invocation,
    name: Annotated[str, Argument(metavar="NAME", help="The person that it stands for, whose roles it has.")],
    role: Annotated[Role, Option("--role", help="An author also sees drafts; an admin sees everything.")] = "reader",
    groups: Annotated[
        list[str] | None,
        Option("--group", metavar="GROUP", help="Let it open what this group may read. May be repeated."),
    ] = None,
    expires: Annotated[
        str | None, Option("--expires", metavar="AGE", help="How long it works, such as 90d. Default: until revoked.")
    ] = None,
) -> None:
    """Make a token and print it. Only its hash is kept, so it cannot be shown again."""
    token, secret = Tokens(invocation.store).create(name, role=role, groups=groups or (), expires=duration(expires))
    tell(f"Made the token {token.id} for {token.name} ({token.role}). Pass it on now: it cannot be shown again.")
    invocation.print(to_data(token, defaults=True) | {"token": secret}, lambda _: secret)


@command("token list", "")
def list_(invocation: Invocation) -> None:
    """List the tokens that are in force."""
    invocation.print(Tokens(invocation.store).list(), _token_table)


@command("token revoke", "3f9a1c0b77de", "'Reading room'")
def revoke(
    invocation: Invocation,
    which: Annotated[
        str, Argument(metavar="ID|NAME", help="The id of one token, or a person's name for all of theirs.")
    ],
) -> None:
    """End a token. A running server refuses it at once."""
    invocation.print(
        Tokens(invocation.store).revoke(which), lambda ended: (f"Revoked {t.id} of {t.name}" for t in ended)
    )


@command("stats", "", "demo:1 --json")
def stats(invocation: Invocation, refs: o.Ids = None) -> None:
    """Show views and downloads on the web site, for each object and its revisions."""
    invocation.print(Statistics(invocation.store).stats(*refs or ()), _usage_table)


def _token_table(tokens: list[Token]) -> Iterator[str]:
    rows = (
        (token.id, token.name, token.role, ", ".join(token.groups), token.created, token.expires) for token in tokens
    )
    return table(("id", "name", "role", "groups", "created", "expires"), rows)


def _usage_table(usages: list[Usage]) -> Iterator[str]:
    rows: list[tuple[object, ...]] = []
    for usage in usages:
        rows.append((usage.id, "all", usage.views, usage.downloads))
        rows += [(usage.id, each.revision, each.views, each.downloads) for each in usage.revisions]
    return table(("id", "revision", "views", "downloads"), rows)
