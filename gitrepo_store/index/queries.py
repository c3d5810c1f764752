"""Lists, searches and relation queries, filtered for one audience."""

import re
from collections.abc import Container, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time
from typing import NamedTuple, get_args

from ..errors import InputError
from ..model.codec import load
from ..model.ids import sort_key
from ..model.policies import Audience, Grant, admits, turning_days
from ..model.relations import Relation, short_uri
from ..model.results import Datestamp, ObjectRecord
from ..model.status import Status
from ..model.text import git_safe
from ..model.times import format_time, parse_time
from .database import FIXED_MEMBER, LATEST, LIVE_MEMBER, MEMBER, PARENT, PUBLIC, Connection, Unusable, searchable

_Policies = tuple[tuple[Grant, ...], ...]


class _Everything:
    def __contains__(self, _: object) -> bool:
        return True


EVERYTHING: Container[str] = _Everything()


class Inside(NamedTuple):
    """The objects that a person works on. No policy hides these, and `latest` shows their latest versions."""

    ids: Container[str]
    latest: bool


class Queries:
    def __init__(self, connection: Connection, audience: Audience, today: date, inside: Inside | None = None) -> None:
        self._connection, self._audience, self._today = connection, audience, today
        self._scope = self._inner_scope = LATEST if audience.drafts else PUBLIC
        self._visible = _in_scope(self._scope)
        if not audience.unrestricted:
            self._visible += " AND (e.gates IS NULL OR admitted(e.gates))"
        self._inside = inside.ids if inside else ()
        if inside:
            self._inner_scope = LATEST if inside.latest else PUBLIC
            inner = _in_scope(self._inner_scope)
            self._visible = (
                inner if inside.ids is EVERYTHING else f"CASE WHEN inside(e.id) THEN {inner} ELSE {self._visible} END"
            )
            connection.create_function("inside", 1, inside.ids.__contains__)
        connection.create_function("admitted", 1, self._admitted)
        connection.create_function("turned", 1, self._turned)

    def objects(
        self, containers: bool, statuses: Sequence[str], id_prefix: str, offset: int, limit: int | None
    ) -> list[ObjectRecord]:
        conditions = [self._visible, "instr(id, ?) = 1", *(["e.container"] if containers else [])]
        conditions += [_has_status(statuses)] if statuses else []
        query = f"SELECT record FROM entries e WHERE {' AND '.join(conditions)} ORDER BY sort LIMIT ? OFFSET ?"
        values = (git_safe(id_prefix), *_page(offset, limit))
        return [self._record(row[0]) for row in self._connection.execute(query, values)]

    def search(self, text: str, offset: int, limit: int | None) -> list[ObjectRecord]:
        # Each word or "quoted phrase" is passed as a phrase, so nothing typed is FTS5 syntax.
        terms = re.findall(r'"([^"]*)"|([^\s"]+)', git_safe(text))
        phrases = [f'"{searchable(a or b)}"' + "*" * b.endswith("*") for a, b in terms if re.search(r"[^\W_]", a or b)]
        if not phrases:
            return []
        matches = " UNION ALL ".join(
            f"SELECT record, bm25({table}, 5, 1) AS score, sort FROM {table} CROSS JOIN entries e "
            f"ON e.row = {table}.rowid WHERE {table} MATCH ?1 AND {self._visible}"
            for table in sorted({f"words{self._scope}", f"words{self._inner_scope}"})
        )
        query = f"{matches} ORDER BY score, sort LIMIT ?2 OFFSET ?3"
        rows = self._connection.execute(query, (" ".join(phrases[:100]), *_page(offset, limit)))
        return [self._record(row[0]) for row in rows]

    def with_status(
        self, among: Container[str], statuses: Sequence[str], offset: int, limit: int | None
    ) -> list[ObjectRecord]:
        """Those of some objects whose latest version has one of these statuses, the newest first."""
        self._connection.create_function("among", 1, among.__contains__)
        query = (
            f"SELECT record FROM entries e WHERE e.scope = {LATEST} AND {_has_status(statuses)} AND among(e.id) "
            f"AND {self._visible} ORDER BY changed DESC, sort LIMIT ? OFFSET ?"
        )
        return [self._record(row[0]) for row in self._connection.execute(query, _page(offset, limit))]

    def containers_among(self, among: Container[str | None] | Container[str]) -> list[ObjectRecord]:
        rows = self._connection.execute(f"SELECT id, record FROM entries e WHERE e.container AND {self._visible}")
        return [self._record(record) for object_id, record in rows if object_id in among]

    def relations(
        self, subject: str | None, predicates: Sequence[str], target: str | None, value: str | None
    ) -> list[Relation]:
        """`subject` and `target` are system ids; `value` is a literal or a URI outside the store."""
        conditions, values = [self._visible, "NOT hidden", f"role != {LIVE_MEMBER}"], []
        if subject is not None:
            conditions.append("e.id = ?")
            values.append(subject)
        if predicates:
            # A qualified field is stated with its plain element, and found by either name.
            conditions.append(f"(predicate IN ({', '.join('?' * len(predicates))}) OR field = ?)")
            values += [*predicates, short_uri(predicates[0]).replace(":", ".", 1)]
        if target is not None:
            conditions.append("target = ?")
            values.append(target)
        elif value is not None:
            conditions.append("target IS NULL AND substr(object, 1, 48) = substr(?, 1, 48) AND object = ?")
            values += [git_safe(value)] * 2
        tables = "entries e CROSS JOIN triples" if subject else "triples CROSS JOIN entries e"
        query = (
            f"SELECT DISTINCT subject, predicate, object, literal, language, datatype FROM {tables} ON e.row = entry "
            f"WHERE {' AND '.join(conditions)} ORDER BY sort, subject, predicate, object, literal, language, datatype"
        )
        return [
            Relation(s, p, o, bool(literal), *rest)
            for s, p, o, literal, *rest in self._connection.execute(query, values)
        ]

    def children(self, container: str) -> list[str]:
        """The objects that name `container` as their parent."""
        query = (
            "SELECT DISTINCT e.id, sort FROM triples CROSS JOIN entries e ON e.row = entry "
            f"WHERE target = ? AND role = {PARENT} AND {self._visible} ORDER BY sort"
        )
        return [row[0] for row in self._connection.execute(query, (container,))]

    def containers(self, object_id: str) -> list[ObjectRecord]:
        """The containers that list an object, or that it names."""
        scope = self._inner_scope if object_id in self._inside else self._scope
        query = (
            f"SELECT record, sort FROM triples CROSS JOIN entries e ON e.row = entry WHERE target = :id "
            f"AND role IN ({MEMBER}, {FIXED_MEMBER}) AND NOT hidden AND {self._visible} UNION "
            "SELECT e.record, e.sort FROM entries own CROSS JOIN triples ON own.row = entry CROSS JOIN entries e "
            f"ON e.id = target WHERE own.id = :id AND own.scope = {scope} AND role = {PARENT} "
            f"AND {self._visible} ORDER BY sort"
        )
        return [self._record(row[0]) for row in self._connection.execute(query, {"id": object_id})]

    def datestamps(
        self,
        object_id: str | None,
        container: str | None,
        span: tuple[datetime | None, datetime | None],
        after: str | None,
        limit: int | None,
    ) -> list[Datestamp]:
        """Every object ever released, in id order. One that the audience may no longer read counts as gone."""
        arrived = "coalesce((SELECT at FROM arrivals a WHERE a.id = e.id), '')"
        changed = f"max(changed, {arrived}, CASE WHEN gates IS NULL THEN '' ELSE turned(gates) END)"
        conditions = [f"e.scope = {PUBLIC}", "sort > :after", f"{changed} BETWEEN :since AND :until"]
        if object_id is not None:
            conditions.append("e.id = :id")
        if container is not None:
            conditions.append(
                f"e.row IN (SELECT entry FROM triples WHERE target = :container AND role = {PARENT} UNION "
                "SELECT m.row FROM entries c CROSS JOIN triples ON c.row = entry CROSS JOIN entries m "
                f"ON m.id = target AND m.scope = {PUBLIC} WHERE c.id = :container AND c.scope = {PUBLIC} "
                f"AND role IN ({MEMBER}, {FIXED_MEMBER}) AND NOT hidden)"
            )
        since, until = span
        values = {
            "id": object_id,
            "container": container,
            "after": sort_key(after) if after else "",
            "since": format_time(since) if since else "",
            "until": format_time(until) if until else "~",
            "limit": _page(0, limit)[0],
        }
        query = (
            f"SELECT e.id, {changed}, record, NOT gone AND (gates IS NULL OR admitted(gates)) FROM entries e "
            f"WHERE {' AND '.join(conditions)} ORDER BY sort LIMIT :limit"
        )
        return [
            Datestamp(
                id=name,
                changed=parse_time(moment),
                record=self._record(record) if present else None,
                containers=tuple(each.id for each in self.containers(name)),
            )
            for name, moment, record, present in self._connection.execute(query, values).fetchall()
        ]

    def _record(self, text: str) -> ObjectRecord:
        try:
            record = load(ObjectRecord, text, "the index")
        except (InputError, TypeError):
            raise Unusable from None
        return record if self._audience.submitters or record.id in self._inside else replace(record, author=None)

    def _admitted(self, in_force: str | None) -> bool:
        return in_force is None or admits(load(_Policies, in_force, "the index"), self._audience, self._today)

    def _turned(self, in_force: str) -> str:
        """The last day on which a policy opened or closed."""
        days = [
            day
            for policy in load(_Policies, in_force, "the index")
            for day in turning_days(policy)
            if day <= self._today
        ]
        return format_time(datetime.combine(max(days), time(), UTC)) if days else ""


def _in_scope(scope: int) -> str:
    return f"e.scope = {scope}" + ("" if scope == LATEST else " AND NOT e.gone")


def _has_status(statuses: Sequence[str]) -> str:
    """A record is canonical JSON, in whose strings every quotation mark is escaped."""
    known = (each for each in get_args(Status) if each in statuses)
    return "(" + " OR ".join(f"""instr(record, '"status":"{each}"')""" for each in known) + ")"


def _page(offset: int, limit: int | None) -> tuple[int, int]:
    if offset < 0 or (limit or 0) < 0:
        raise InputError("An offset or a limit cannot be negative.")
    return -1 if limit is None else min(limit, 2**62), min(offset, 2**62)
