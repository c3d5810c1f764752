"""What a redaction leaves for someone to look at: other mentions in the object, and other objects."""

from collections.abc import Collection, Iterator

from ...derived.metadata import Metadata
from ...disk.stored import StoredObject
from ...errors import InputError
from ...index.database import LATEST, Connection
from ...model.crosswalk.description import may_be_a_record
from ...model.fields import FIELD_RECORDS, Field, read_fields
from ...model.files import File
from ...model.history import History
from ...model.ids import sort_key
from ...model.limits import Limits
from ...model.relations import RELATION_RECORDS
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
    """Of the history after the redaction. Of the files, only those that may describe the object are searched."""
    found = [f"the file {path}, which may repeat the content" for path in sorted(target.related)]
    first: dict[str, int] = {}
    for place, number in _mentions(history, target, limits) if target.hidden or target.value else ():
        first.setdefault(place, number)
    return found + [f"the same words in {place}, as in version {number}" for place, number in first.items()]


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


def describing(history: History) -> list[str]:
    """The records and datastreams, besides DC and DIM, from which a field may come."""
    own = (*FIELD_RECORDS, *RELATION_RECORDS)
    found = (
        f"the record {name}" if area == "metadata" else f"the file {name}"
        for (_, area, name), file in entries(history)
        if file.has_content and (name not in own if area == "metadata" else _is_datastream(name, file))
    )
    return list(dict.fromkeys(found))


def _is_datastream(path: str, file: File) -> bool:
    return "/" not in path and may_be_a_record(path, file)


def _mentions(history: History, target: Target, limits: Limits) -> Iterator[tuple[str, int]]:
    """Each place, with a version that brought the words there."""
    occurs, seen = target.scrub.may_occur_in, set[tuple[str, str | None]]()
    for (number, area, name), file in entries(history):
        if area == "files" and any(map(occurs, (name, file.label, file.url or ""))):
            yield f"the name, label or address of the file {name}", number
        if file.sha256 and (name, file.sha256) not in seen and (area == "metadata" or _is_datastream(name, file)):
            seen.add((name, file.sha256))
            data, place = b"".join(history.read(file.sha256)), f"the {'file' if area == 'files' else 'record'} {name}"
            try:
                root = parse_xml(data, name, limits)
                fields = [f"the field {each.name}" for each in read_fields({name: root}) if occurs(each.value)]
                texts = [text for text, _ in strings_of(root)]
            except InputError:
                fields, texts = [], [data.decode(errors="replace")]
            yield from ((each, number) for each in fields or [place] * any(map(occurs, texts)))
    acts = [(each.author, each.message, each.number) for each in history.versions]
    acts += [(each.agent, each.message, each.version) for each in history.revisions]
    acts += [(each.agent, each.message, each.version) for each in history.events]
    yield from (("a message", number) for _, message, number in acts if occurs(message))
    for version in history.versions:
        if own := version.changes.description:
            texts = [own.label, own.owner, *own.aliases, *own.properties.values()]
            yield from [("the object's label, owner, aliases or properties", version.number)] * any(map(occurs, texts))
    yield from (("the name of someone who worked on it", number) for agent, _, number in acts if occurs(agent))
