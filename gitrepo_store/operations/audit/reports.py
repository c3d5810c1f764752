"""The four reports, from the indexes and the logs. `ids` are the objects that one is about, or None for all."""

import json
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from typing import Any

from ...disk.check_log import CheckLog
from ...errors import DamageError
from ...index.database import LATEST, Connection
from ...index.holdings import indexed_states
from ...index.ledger_records import living, purged
from ...model.codec import load
from ...model.ids import sort_key
from ...model.policies import PUBLIC_GROUP, Audience, Grant, admits, opening_day
from ...model.report_rows import AccessRow, ActivityRow, FixityRow, FormatRow
from ...model.times import format_time, now
from ...open_store import OpenStore

Scope = Collection[str] | None

_FORMATS = """
SELECT coalesce(puid, ''),
    CASE WHEN kind = 'external' THEN 'External' WHEN kind = 'missing' THEN 'Missing'
        WHEN puid IS NULL THEN 'Not identified' WHEN puid = '' THEN 'Unknown' ELSE name END,
    coalesce(version, ''), CASE WHEN puid != '' THEN f.media_type ELSE c.media_type END,
    sum(files), sum(files * size), count(DISTINCT id), sum(files = 0), sum((files = 0) * size),
    sum((warning LIKE '%extension only%' IS 1) * max(files, 1)), sum((mismatch IS 1) * max(files, 1)), kind = 'file'
FROM contents c LEFT JOIN formats f USING (sha256, extension) WHERE kind != 'record' AND in_scope(id)
GROUP BY 1, 2, 3, 4 ORDER BY 12 DESC, 6 DESC, 9 DESC, 1, 4
"""
_ACTS = """
SELECT id, time, agent, action, version, revision, message FROM acts WHERE time BETWEEN ?1 AND ?2 AND in_scope(id)
UNION ALL SELECT id, time, agent, action, NULL, NULL, message FROM outside_acts
WHERE time BETWEEN ?1 AND ?2 AND in_scope(coalesce(id, '-'))
"""


def formats(connection: Connection) -> list[FormatRow]:
    rows = connection.execute(_FORMATS)
    return [FormatRow(**dict(zip(FormatRow.__slots__, row, strict=False)), held=bool(held)) for *row, held in rows]


def fixity(store: OpenStore, ids: Scope) -> list[FixityRow]:
    """It opens no object, so one that is damaged or has vanished has its row too."""
    states, names = store.index.query(lambda connection: (indexed_states(connection), living(connection)))
    sound, failures = CheckLog(store.layout, store.locks).times(), store.audit_log.failures()
    verdicts = store.audit_log.verdicts()
    backed_up: dict[str, str] = {}
    copies: dict[str, int] = {}
    for name, time, state in store.audit_log.backups():
        backed_up[name] = max(time, backed_up.get(name, ""))
        copies[name] = copies.get(name, 0) + (state == states.get(name))

    def row(name: str | None) -> FixityRow:
        count, failed, problem = failures.get(name, (0, "", ""))
        passed, verdict = sound.get(name or "", ""), verdicts.get(name or "")
        return FixityRow(
            id=name,
            result="failed" if failed > passed or verdict == "rewritten" else "sound" if passed else "unchecked",
            checked=_moment(max(failed, passed)),
            sound=_moment(passed),
            failures=count,
            failed=_moment(failed),
            problem=problem,
            backed_up=_moment(backed_up.get(name or "", "")),
            copies=copies.get(name or "", 0),
            signatures=verdict,
        )

    chosen = sorted((name for name in names if ids is None or name in ids), key=sort_key)
    return [*([row(None)] if ids is None and None in failures else []), *map(row, chosen)]


def access(store: OpenStore, connection: Connection, soon: timedelta) -> list[AccessRow]:
    """Those that open first come first."""
    today = now().date()

    @cache
    def judged(text: str | None, over: str | None) -> dict[str, Any] | None:
        if text is None:
            return {"access": "withdrawn", "opens": None, "soon": False, "groups": ()}
        own, of_object = (load(tuple[tuple[Grant, ...], ...], each or "[]", "the index") for each in (text, over))
        if admits(own, Audience(), today):
            return None
        policies = (*own, *of_object)
        opens, named = opening_day(policies, Audience(), today), {g.group for policy in policies for g in policy}
        groups = tuple(sorted(each for each in named - {PUBLIC_GROUP} if admits(policies, Audience((each,)), today)))
        is_near = opens is not None and opens - today <= soon
        return {"access": "embargoed" if opens else "restricted", "opens": opens, "soon": is_near, "groups": groups}

    closures = connection.execute("SELECT * FROM closures WHERE in_scope(id)").fetchall()
    of_objects = {name: text for name, path, _, text in closures if path is None and text}
    titles = store.index.query(lambda index: _titles(index, {row[0] for row in closures}))
    rows = [
        AccessRow(id=name, revision=revision, path=path, title=titles.get(name, ""), **facts)
        for name, path, revision, text in closures
        if (facts := judged(text, of_objects.get(name) if path else None))
    ]
    return sorted(rows, key=lambda row: (row.opens or date.max, sort_key(row.id), row.path or "", row.revision or 0))


def activity(
    store: OpenStore, connection: Connection, ids: Scope, since: datetime | None, until: datetime | None
) -> list[ActivityRow]:
    """Oldest first."""
    span = (format_time(since) if since else "", format_time(until) if until else "~")
    rows = [
        ActivityRow(
            timestamp=datetime.fromisoformat(time), agent=agent, action=action, id=name, version=version,
            revision=revision, message=message,
        )
        for name, time, agent, action, version, revision, message in connection.execute(_ACTS, span)
    ]  # fmt: skip
    rows += (each for each in _purges(store, ids) if span[0] <= format_time(each.timestamp) <= span[1])
    return sorted(rows, key=lambda row: row.timestamp)


def _purges(store: OpenStore, ids: Scope) -> Iterator[ActivityRow]:
    for name in store.index.query(purged):
        with suppress(DamageError):
            if (ids is None or name in ids) and (stone := store.objects.tombstone(name)):
                facts = {"agent": stone.agent or "", "action": "purge", "id": name, "message": stone.reason}
                yield ActivityRow(timestamp=stone.timestamp, version=None, revision=None, **facts)


def _titles(index: Connection, ids: Collection[str]) -> dict[str, str]:
    query = f"SELECT id, record FROM entries WHERE id = ? AND scope = {LATEST}"
    return {name: json.loads(record)["title"] for each in ids for name, record in index.execute(query, (each,))}


@lru_cache(maxsize=1024)  # one run checks many objects
def _moment(time: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(time)
    return None
