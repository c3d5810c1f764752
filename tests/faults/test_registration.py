"""Ending `register` at each system call by which it notes what it sends."""

import random
from collections import Counter

from tests.faults.scenarios import check_sound
from tests.faults.tracing import NAMINGS, SYNCS, WRITES, trace
from tests.packagers.objects import make
from tests.packagers.registration.stand_ins import ENVIRONMENT, SITE, DataCite, running
from tests.support import SOAK, configured


def test_a_killed_run_is_finished_by_the_next_and_forgets_nothing_that_it_sent(
    store, gitrepo, tmp_path, program, monkeypatch, count
):
    program("strace")
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    with running(DataCite()) as datacite:
        store = configured(store, f'doi_prefix = "10.12345"\nbase_url = "{SITE}"\ndatacite = "{datacite.url}"')
        gitrepo("register")
        command = lambda ref: ["--store", store.root, "register", ref]  # noqa: E731
        calls = trace(command(make(store)), tmp_path / "log").calls
        made = Counter(call.name for call in calls if call.name in (*WRITES, *SYNCS, *NAMINGS))
        points = [(call, n) for call in sorted(made) for n in range(1, made[call] + 1)]
        killed = 0
        for call, n in points if SOAK else random.Random(0).sample(points, 6):
            closed = make(store, "Personal data")
            killed += trace(command(closed), tmp_path / "log", inject=f"{call}:signal=KILL:when={n}").disturbed
            with store.edit(closed) as edit:
                edit.policy_set([])
            gitrepo("register")
            assert "Personal data" not in datacite.everything()
            assert datacite.held["10.12345/1.1"]["state"] == "findable"
    check_sound(store.root)
    assert killed >= 5
    count("crash points", killed)
