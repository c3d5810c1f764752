"""Who is acting."""

import os
from contextlib import suppress


def default_author() -> str:
    return os.environ.get("GITREPO_AUTHOR") or _git_user() or _login()


def _git_user() -> str:
    import pygit2

    facts: dict[str, str] = {}
    for source in (
        pygit2.Config.get_system_config,
        pygit2.Config.get_xdg_config,
        pygit2.Config.get_global_config,
    ):
        with suppress(OSError, ValueError, pygit2.GitError):
            config = source()
            facts |= {key: str(config[key]) for key in ("user.name", "user.email") if key in config}
    name, address = facts.get("user.name", ""), facts.get("user.email")
    return f"{name} <{address}>" if name and address else name


def _login() -> str:
    import getpass

    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"
