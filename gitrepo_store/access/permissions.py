"""The one table of what each role may do. What it does not list is denied, except to the operator."""

from typing import Literal

from ..errors import AccessError
from .identity import Identity

Action = Literal[
    "create", "edit", "submit", "lock", "unlock",
    "set-policy", "revise", "release", "withdraw", "reinstate", "break-lock",
    "purge", "import", "maintain", "use-host-path", "act-as", "widen-view",
]  # fmt: skip

_EDITING: frozenset[Action] = frozenset({"create", "edit", "submit", "lock", "unlock"})
_ALLOWED: dict[str, frozenset[Action]] = {
    "editor": _EDITING,
    "curator": _EDITING | {"set-policy", "revise", "release", "withdraw", "reinstate", "break-lock"},
}
# For messages, where the action's name is not the verb.
_WORDS: dict[Action, str] = {
    "set-policy": "change who may read",
    "revise": "send back",
    "break-lock": "break the lock of",
    "import": "import, back up or restore",
    "maintain": "verify, reindex or compact",
    "use-host-path": "use a file or folder on the computer that holds",
    "act-as": "act as someone else in",
    "widen-view": "take a wider view of",
}


def require(identity: Identity, action: Action, object_id: str | None = None) -> None:
    """Raise unless the identity may do this to the object or, with none, in the store."""
    if identity.role != "operator" and action not in _ALLOWED.get(identity.role, ()):
        subject = object_id or ("the store" if action in ("use-host-path", "act-as", "widen-view") else "objects")
        raise AccessError(
            f"{identity.name}, as {identity.role}, may not {_WORDS.get(action, action)} {subject}.",
            code="forbidden",
            facts={"action": action, "role": identity.role, "id": object_id},
        )
