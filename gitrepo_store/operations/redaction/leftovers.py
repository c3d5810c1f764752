"""What a redaction leaves for someone to look at: other mentions in the object, and other objects."""

from collections.abc import Collection, Iterator
from contextlib import suppress

from ...derived.metadata import Metadata
from ...disk.stored import StoredObject
from ...errors import InputError
from ...index.database import LATEST, Connection
from ...model.fields import Field, read_fields
from ...model.history import History
from ...model.ids import sort_key
from ...model.limits import Limits
from ...model.results import Progress
from ...model.text import git_safe
from ...model.xml import parse_xml, strings_of
from ...open_store import OpenStore
from ...util.workers import Workers
from .lineage import entries
from .targets import Target


def has_value(stored: StoredObject, target: Target, limits: Limits) -> bool:
    """Whether any version's description has the value, from whichever record."""
    changed = (snapshot for _, snapshot, changes in stored.changes() if changes)
    return any(any(map(target.is_the_value, Metadata.of(stored, each, limits).fields)) for each in changed)


def mentions(history: History, target: Target, limits: Limits) -> list[str]:
    """Of the history after the redaction. No file's content is searched."""
    found = [f"the file {path}, which may repeat the content" for path in sorted(target.related)]
    return found + list(dict.fromkeys(_mentions(history, target, limits) if target.hidden or target.value else ()))


def other_holders(
    store: OpenStore, object_id: str, digests: Collection[str], value: Field | None, progress: Progress | None
) -> list[str]:
    def holding(connection: Connection) -> set[str]:
        connection.create_function("wanted", 1, digests.__contains__)
        return {row[0] for row in connection.execute("SELECT id FROM contents WHERE wanted(sha256)")}

    def stating(connection: Connection) -> set[str]:
        assert value is not None
        query = (
            "SELECT e.id FROM triples CROSS JOIN entries e ON e.row = entry WHERE target IS NULL "
            f"AND substr(object, 1, 48) = substr(?1, 1, 48) AND object = ?1 AND e.scope = {LATEST}"
        )
        return {row[0] for row in connection.execute(query, (git_safe(value.value),))}

    with Workers() as workers:
        found = store.index.query(stating) if value else store.holdings.query(holding, workers, progress)
    return sorted(found - {object_id}, key=sort_key)


def _mentions(history: History, target: Target, limits: Limits) -> Iterator[str]:
    occurs, seen = target.scrub.occurs_in, set[tuple[str, str | None]]()
    for (_, area, name), file in entries(history):
        if area == "files" and any(map(occurs, (name.replace("/", " "), file.label, file.url or ""))):
            yield f"the name, label or address of the file {name}"
        if area == "metadata" and file.sha256 and (name, file.sha256) not in seen:
            seen.add((name, file.sha256))
            with suppress(InputError):
                root = parse_xml(b"".join(history.read(file.sha256)), name, limits)
                fields = [f"the field {each.name}" for each in read_fields({name: root}) if occurs(each.value)]
                yield from fields or {f"the record {name}" for text, _ in strings_of(root) if occurs(text)}
    for description in filter(None, (version.changes.description for version in history.versions)):
        texts = (description.label, description.owner, *description.aliases, *description.properties.values())
        yield from {"the object's label, owner, aliases or properties" for text in texts if occurs(text)}
    agents = (
        *(v.author for v in history.versions),
        *(r.agent for r in history.revisions),
        *(e.agent for e in history.events),
    )
    yield from {"the name of someone who worked on the object" for agent in agents if occurs(agent)}
