import logging
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from gitrepo_store import collect_warnings


def misspell(store, field):
    with store.new() as edit:
        edit.meta_set(field, "value")


def test_a_warning_reaches_its_caller_and_the_logger(store, caplog):
    with collect_warnings() as outer, collect_warnings() as inner:
        misspell(store, "dc.titel")
    assert [(each.code, each.facts) for each in inner] == [("unusual-field", {"name": "dc.titel"})]
    assert outer == inner
    logged = [(each.name, each.levelno, each.getMessage(), each.code) for each in caplog.records]
    assert logged == [("gitrepo", logging.WARNING, inner[0].message, "unusual-field")]
    misspell(store, "dc.craetor")
    assert (len(inner), len(caplog.records)) == (1, 2)


def test_threads_get_only_their_own_warnings(store):
    fields = ["dc.titel", "dc.craetor", "dc.subjetc", "dc.rihgts"]
    together = Barrier(len(fields))

    def work(field):
        with collect_warnings() as found:
            together.wait(30)
            misspell(store, field)
            together.wait(30)
        return [each.facts["name"] for each in found]

    with collect_warnings() as own, ThreadPoolExecutor(len(fields)) as pool:
        assert list(pool.map(work, fields)) == [[field] for field in fields]
    assert own == []


def test_a_workers_warning_reaches_the_caller_once(store, caplog):
    for _ in range(3):
        store.create(title="Title")
    for pack in store.path("demo:2").glob("objects/pack/*.pack"):
        pack.unlink()
    with collect_warnings() as found:
        assert store.reindex(jobs=2) == 2
    assert [(each.code, each.facts["id"]) for each in found] == [("not-indexed", "demo:2")]
    assert len(caplog.records) == 1
