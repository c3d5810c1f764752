"""Histories for the round-trip suite: made by the store's own operations, and made up as a foreign source might."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from hypothesis import strategies as st

from gitrepo_store import ConflictError, Event, Grant, InputError, NotFoundError, StateError
from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.packaging import Description, File, HistoryBuilder, Member, Revision
from tests.support import AWKWARD_NAMES, binary

LARGE = binary(2**20 + 10)
MARKUP = '<a href="x">&amp; ]]> \'</a>'
MODS = b'<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>T</title></titleInfo></mods>'

texts = st.sampled_from(["", "plain", MARKUP, " two\r\nlines\t", "\x01\x7f\x85\u2028\uffff", "\udcff"]) | st.text(
    max_size=12
)
paths = st.sampled_from([*AWKWARD_NAMES, "a.txt", "DC", "mets.xml", "history.json", "sub/b.txt", "a#b#c?$HOME"])
contents = st.sampled_from([b"", b"same", b"line\r\nends\r", LARGE]) | st.binary(max_size=40)
days = st.none() | st.sampled_from([date(2001, 1, 1), date(2999, 1, 1)])
policies = st.none() | st.lists(
    st.builds(Grant, st.sampled_from(["public", "staff"]), days), max_size=2, unique_by=lambda grant: grant.group
).map(tuple)
picks = st.integers(0, 9)

_CHANGES = st.one_of(
    st.tuples(st.just("put"), paths, contents),
    st.tuples(st.just("replace"), picks, contents),
    st.tuples(st.just("rm"), picks),
    st.tuples(st.just("mv"), picks, paths),
    st.tuples(st.just("link"), paths),
    st.tuples(st.just("describe"), picks, texts),
    st.tuples(st.just("field"), st.sampled_from(["dc.subject", "dc.date.issued", "local.note"]), st.just(MARKUP)),
    st.tuples(st.just("record"), st.sampled_from([MODS, b"<unclosed>"])),
    st.tuples(st.just("revert"), picks),
    st.tuples(st.just("policy"), st.none() | picks, policies),
    st.tuples(st.just("member"), st.booleans()),
    st.tuples(st.just("parent")),
)
_EVENTS = st.tuples(
    st.sampled_from([*["tag_release"] * 4, "submit", "revise", "withdraw", "reinstate", "lock", "unlock", "lift"])
)
# Each step names its object, of an item, a second item and their container.
stories = st.lists(st.tuples(st.sampled_from([0, 0, 1, 2]), _CHANGES | _EVENTS, texts), min_size=6, max_size=25)


def play(store, story):
    """Do to three objects whatever the store allows of a story. Returns their ids, the container's last."""
    ids = []
    for title in ("Item", "Other item", "Container"):
        with store.new() as edit:
            edit.meta_set("dc.title", title)
            edit.put("first.txt", title.encode())
            if title == "Container":
                edit.describe(container=True)
                edit.member_add(ids[0])
        ids.append(edit.record.id)
    for which, (action, *arguments), message in story:
        with suppress(ConflictError, InputError, StateError, NotFoundError):
            if action == "lift":
                store.embargo_lift(ids[which], message=message)
            elif action in ("tag_release", "submit", "revise", "withdraw", "reinstate", "lock", "unlock"):
                getattr(store, action)(ids[which], message=message or "Reason")
            else:
                with store.edit(ids[2 if action == "member" else which], message=message) as edit:
                    _change(store, edit, ids, ids[which], action, *arguments)
    return ids


def _change(store, edit, ids, own, action, first=None, second=None):
    files = [file.path for file in store.ls(own)] or ["absent"]
    picked = files[first % len(files)] if type(first) is int else None
    {
        "put": lambda: edit.put(first, second),
        "replace": lambda: edit.put(picked, second),
        "rm": lambda: edit.rm(picked),
        "mv": lambda: edit.mv(picked, second),
        "link": lambda: edit.put_url(first, "https://example.org/a?b=[1]&c=%zz"),
        "describe": lambda: edit.describe_file(picked, label=second, bundle="THUMBNAIL"),
        "field": lambda: edit.meta_add(first, second),
        "record": lambda: edit.meta_put("MODS", first),
        "revert": lambda: edit.revert(f"{own}:{first % store.show(own).version + 1}"),
        "policy": lambda: edit.policy_set(second, file=picked),
        "member": lambda: edit.member_add(f"{own}:1" if first else own, position=1),
        "parent": lambda: edit.relate("isMemberOf", ids[2]),
    }[action]()


_facts = st.dictionaries(texts, texts, max_size=2)
_notes = st.fixed_dictionaries(
    {},
    optional={
        "media_type": texts,
        "label": texts,
        "bundle": texts,
        "internal": st.booleans(),
        "properties": _facts,
        "source": _facts,
        "modified": st.datetimes(timezones=st.just(UTC)),
    },
)
_entries = st.tuples(contents | st.sampled_from(["external", "missing", "folder"]), _notes)
_descriptions = st.builds(
    Description,
    label=texts,
    owner=texts,
    state=st.sampled_from(["active", "inactive", "deleted"]),
    content_model=st.none() | texts,
    container=st.just(True) | st.just(False),
    cascade=st.booleans(),
    policy=policies,
    properties=_facts,
    source=_facts,
)
foreign_versions = st.lists(
    st.fixed_dictionaries(
        {
            "author": texts,
            "message": texts,
            "description": _descriptions,
            "files": st.dictionaries(paths, st.none() | _entries, max_size=4),
            "records": st.dictionaries(st.sampled_from(["DC", "DIM", "odd name"]), st.none() | contents, max_size=2),
            "policy": policies,
            "members": st.lists(st.sampled_from(["far:1", "far:2", "far:3"]), unique=True),
            "released": st.booleans(),
            "event": st.none() | st.tuples(st.sampled_from(["audit", "withdraw", "odd <type>"]), _facts),
        }
    ),
    min_size=1,
    max_size=4,
)
# Before 1970 and after 2106 a time fits neither git's own field nor a zip's.
starts = st.sampled_from([datetime(year, 5, 1, 12, 0, 0, 7, UTC) for year in (1901, 2020, 2200)])


def make_up(store, versions, start):
    """Import a history that no command could make. Returns its id."""
    transfer, builder = BulkTransfer(store), HistoryBuilder()
    with transfer.spool() as spool, transfer.importer() as importer:
        for number, version in enumerate(versions, 1):
            _fill(builder, version, spool)
            when, author, message = start + timedelta(days=number), version["author"], version["message"]
            builder.commit(timestamp=when, author=author, message=message)
            common = {"version": number, "timestamp": when, "agent": author, "message": message}
            if version["released"]:
                builder.revisions.append(Revision(number=len(builder.revisions) + 1, **common))
            if version["event"]:
                builder.events.append(Event(type=version["event"][0], details=version["event"][1], **common))
        imported = importer.add(builder.history("made.up:A~1", spool.read), source="test", spool=spool)
    assert imported.error is None
    transfer.index()
    return imported.id


def _fill(builder, version, spool):
    state = builder.state
    state.description = version["description"]
    state.members = tuple(Member(each) for each in version["members"] if state.description.container)
    for path, entry in version["files"].items():
        if entry is None:
            state.files.pop(path, None)
        elif isinstance(entry[0], bytes):
            state.files[path] = replace(spool.add(entry[0], digests=["md5"]), **entry[1])
            builder.restrict(path, version["policy"])
        elif entry[0] == "folder":
            state.files[path] = File(storage="folder")
        else:
            state.files[path] = File(storage=entry[0], url="http://host:port/a b#c#d", **entry[1])
    for name, content in version["records"].items():
        if content is None:
            state.records.pop(name, None)
        else:
            state.records[name] = spool.add(content)
