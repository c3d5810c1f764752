"""Walking the git objects that some refs need."""

import re
from collections.abc import Callable

from .git_objects import BLOB, COMMIT, FOLDER_MODE, TAG, TREE, parse_tree
from .refs import Refs


def reachable(refs: Refs, read: Callable[[str, int], bytes | None]) -> dict[str, int]:
    """The kind of each object by id. Blobs are not read, and what `read` cannot give is not followed."""
    found = {oid: TAG if name.startswith("refs/tags/") else COMMIT for name, oid in refs.items()}
    waiting = list(found)
    while waiting:
        kind = found[oid := waiting.pop()]
        data = read(oid, kind) or b""
        if kind == TREE:
            named = [(each.hex(), TREE if mode == FOLDER_MODE else BLOB) for mode, each in parse_tree(data).values()]
        else:
            links = re.findall(rb"(?m)^(tree|parent|object) ([0-9a-f]{40})$", data.partition(b"\n\n")[0])
            named = [(each.decode(), TREE if word == b"tree" else COMMIT) for word, each in links]
        for child, child_kind in named:
            if child not in found:
                found[child] = child_kind
                if child_kind != BLOB:
                    waiting.append(child)
    return found
