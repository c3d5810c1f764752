"""What each file of an object has held, and under which names."""

from ...disk.stored import StoredObject
from ...model.files import File
from ...model.state import update
from ..reads.diff import renames


class FileHistory:
    """A version does not record renames, so only one that leaves the content as it was can be followed.

    held: by path, all its content, with that of the names from which it was renamed.
    displaced: by path, the files that went without a successor in the version in which it came.
    """

    def __init__(self, stored: StoredObject) -> None:
        self.held: dict[str, list[File]] = {}
        self.displaced: dict[str, dict[str, File]] = {}
        present: dict[str, File] = {}
        for _, _, changes in stored.changes():
            files = {path: file and stored.supplied.fill(file) for path, file in changes.files.items()}
            removed = {path: present[path] for path, file in files.items() if file is None and path in present}
            added = {path: file for path, file in files.items() if file and removed and path not in present}
            self._follow(removed, added)
            for path, file in files.items():
                if file:
                    self.held.setdefault(path, []).append(file)
            update(present, files)

    def _follow(self, removed: dict[str, File], added: dict[str, File]) -> None:
        moved = renames(removed, added)
        for target, source in moved.items():
            both = (*self.held.get(target, ()), *self.held[source])
            self.held[target] = list({file.content_key: file for file in both}.values())
            self.displaced[target] = self.displaced.get(source, {})
        gone = {path: removed[path] for path in removed.keys() - moved.values()}
        self.displaced.update(dict.fromkeys(added.keys() - moved.keys(), gone))
