"""Who is acting."""

import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

from ..errors import InputError, WrongTypeError
from ..model.policies import STAFF, Audience
from ..model.roles import GROUP_PREFIX
from ..util.api import check_choice

IdentityRole = Literal["reader", "author", "admin", "editor", "curator", "operator"]

# What each role sees, apart from what its groups open. `permissions` says what each may do.
_AUDIENCES: dict[str, Audience] = {
    "reader": Audience(),
    "author": Audience(drafts=True),
    "admin": STAFF,
    "editor": Audience(drafts=True, submitters=True),
    "curator": STAFF,
    "operator": STAFF,
}


@dataclass(frozen=True)
class Identity:
    """A person for whom a program acts, once the program has made sure who they are. Pass it to `Store.acting_as`.

    Attributes:
        subject: What tells this person from all others for good, such as a login name. A lock belongs to it.
        name: What the history records as the author of their changes.
        role: What they may see and do in the store. A `reader`, `author` or `admin` only reads, as the token of
            that role does. An `editor` also creates, changes and submits. A `curator` also reviews, releases,
            withdraws and sets policies. The `operator` may do everything.
        groups: The groups whose grants let them read.
        known_as: The names whose roles, as `Store.role_grant` gives them, they hold besides `role`. By default
            their subject, and each group both plain and as "group:NAME".

    Raises:
        InputError: The role is unknown, or the subject or the name is empty.
    """

    subject: str
    name: str
    role: IdentityRole = "reader"
    groups: tuple[str, ...] = ()
    known_as: tuple[str, ...] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("subject", "name", "role"):
            if not isinstance(value := getattr(self, name), str):
                raise WrongTypeError(
                    f"An identity's {name} must be a str, not {value!r:.60}.", facts={"argument": name}
                )
        check_choice(self.role, IdentityRole, "role")
        if self.role != "operator" and not (self.subject.strip() and self.name.strip()):
            raise InputError("An identity needs a subject and a name that are not empty.")
        object.__setattr__(self, "groups", Audience(self.groups).groups)
        if self.known_as is not None:
            object.__setattr__(self, "known_as", Audience(self.known_as).groups)

    @property
    def audience(self) -> Audience:
        """What this person may read, wherever no granted role gives them more."""
        return replace(_AUDIENCES[self.role], groups=self.groups)


# Whoever opens the store's folder. The name is looked up when something is written.
OPERATOR = Identity("", "", "operator")
ANONYMOUS = Identity("anonymous", "The public", known_as=())


def names_of(identity: Identity) -> tuple[str, ...]:
    """The names under which roles are looked up. The operator needs none."""
    if identity.known_as is not None or identity.role == "operator":
        return identity.known_as or ()
    plain = (name for name in (identity.subject, *identity.groups) if not name.startswith(GROUP_PREFIX))
    return tuple(dict.fromkeys((*plain, *(GROUP_PREFIX + group for group in identity.groups))))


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
