from datetime import UTC, date, datetime

import pytest

from gitrepo_store import Event, Grant, Store
from gitrepo_store.packaging import Description, File, HistoryBuilder, Transfer
from tests.support import AWKWARD_NAMES, binary, write_folder


@pytest.fixture(scope="session")
def varied(tmp_path_factory):
    """A store that uses every part of the disk format, and the files of demo:1:1. Tests leave it as it is."""
    folder = tmp_path_factory.mktemp("varied")
    store = Store.init(folder / "store", doi_prefix="10.5072", author="Caf\u00e9 \t<desk@example.org> >")
    files = {name: name.encode("utf-8", "surrogateescape") for name in AWKWARD_NAMES}
    files |= {"\\" * 200: b"long", ".g\u200cit": b"hidden", "empty": b"", "sub/hollow": None}
    files |= dict.fromkeys(("big[1].bin", 'sub/big "*" \u00e9.bin', "sub/.git"), binary(2**20 + 1))
    store.create(write_folder(folder / "files", files), title="Names", message="Two\n\nGitrepo-Version: 9\n")
    with store.edit("demo:1", message="nul \0 and \udcff") as edit:
        edit.describe(label="L", owner="O", state="inactive")
        edit.put_url("film.mp4", "https://example.org/film.mp4", label="Film", bundle="ORIGINAL")
        edit.meta_set("dc.date.issued", "1911")
        edit.policy_set([Grant("staff", date(2020, 1, 1), date(2090, 1, 1)), Grant()])
        edit.policy_set([], file="empty")
        edit.embargo_set(date(2090, 1, 1), file="not-utf8-\udcff\udcfe")
    store.submit("demo:1", message="Ready")
    store.tag_release("demo:1", message="First")

    # The second of these ids ends a chunk of members.
    pages = [store.create(title="Page", id=name).id for name in ("Old.x:con", "page:91", "page:1")]
    with store.new(id="book:1") as edit:
        edit.describe(container=True)
        edit.meta_set("dc.title", "Book")
        edit.member_add(*pages, "demo:1:r1")
    with store.edit(store.create(title="Live").id) as edit:
        edit.relate("isMemberOf", "book:1")
    store.tag_release("book:1", recursive=True)
    with store.edit("page:1") as edit:
        edit.meta_set("dc.title", "Corrected")
    store.tag_release("page:1")

    builder, long_ago = HistoryBuilder(), datetime(1901, 2, 3, tzinfo=UTC)
    builder.state.description = Description(
        aliases=("urn:old:7",), fingerprints=("abc",), cascade=False, content_model="M", properties={"a": "b"}
    )
    builder.state.files["lost"] = File(
        storage="missing", url="old:7+DS1", digests={"md5": "0" * 32}, internal=True, source={"id": "DS1"}
    )
    builder.commit(timestamp=long_ago, author="", message="")
    builder.events.append(Event(type="audit", version=1, timestamp=long_ago, agent="<>", details={"id": "A1"}))
    with Transfer(store).importer() as importer:
        imported = importer.add(builder.history("old:7", lambda _: iter(())))
    assert imported.outcome == "created"

    store.tag_release(gone := store.create(title="Gone").id)
    store.purge(gone, message="Court order")
    return store, files
