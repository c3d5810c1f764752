"""A commit through a server on loopback, against the same on the store's own computer."""

import os
import re
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from gitrepo_store import Store
from gitrepo_web import Tokens
from tests.web.service import Relay
from tests.web.site import started

from .common import size
from .contest import Result
from .measuring import ENVIRONMENT, copied, require, run, timed, warm
from .tools import GITREPO, OBJECT, Gitrepo


class Local(Gitrepo):
    name = "a local commit"


LOCAL = Local()


@contextmanager
def served(contest, place):
    """A server of the store, and a token for the commands that run meanwhile."""
    (store := Store(place, author="Benchmark")).role_grant("Benchmark", "editor")
    ENVIRONMENT.update(GITREPO_TOKEN=Tokens(store).create("Benchmark")[1], XDG_STATE_HOME=str(contest.scratch("state")))
    try:
        with started(store, (), "--write") as (server, http):
            http.get("/api/").raise_for_status()
            yield server, http.url
    finally:
        del ENVIRONMENT["GITREPO_TOKEN"]


def large_commit(contest, title, workload):
    peaks = []

    def attempt():
        GITREPO.init(place := contest.scratch("served"))
        with served(contest, place) as (server, url):
            warm(workload.folder)
            sample = timed(*GITREPO.commit(workload.folder, url))
            if os.path.exists(status := f"/proc/{server.pid}/status"):
                peaks.append(1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(status).read_text())[1]))
        require(GITREPO.holds(place, workload), "it did not store the folder")
        return sample

    attempts = {GITREPO: attempt, LOCAL: partial(contest.commit, LOCAL, workload)}
    yield contest.race(f"Commit {title} through a server", attempts, LOCAL, 2)
    if peaks:
        yield Result("The server's memory meanwhile", size(max(peaks)), "≤ 150 MB", max(peaks) <= 150e6)


def one_change(contest, title, workload):
    place = contest.copy_of_committed(GITREPO, workload)
    folder = copied(workload.folder, contest.scratch("plain"))
    with served(contest, place) as (_, url), Relay(url) as relay:
        run(*GITREPO.command(relay.url, "checkout", OBJECT, checkout := contest.scratch("checkout")))
        for kind, each in (("a checkout", checkout), ("a plain folder", folder)):
            with open(each / min(workload.digests), "a") as stream:
                stream.write(kind)
            relay.up = relay.down = 0
            require("version" in run(*GITREPO.again(each, relay.url)[0]), "it made no version")
            figure = f"{size(relay.up)} sent, {size(relay.down)} received"
            yield Result(
                f"One change in {title}, from {kind} through a server", figure, "≤ 100 KB sent", relay.up <= 1e5
            )
    require(Store(place).show(OBJECT).version == 3, "it did not store both changes")
