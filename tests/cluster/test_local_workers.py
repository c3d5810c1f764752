import os
import signal
import subprocess
import sys
from functools import partial

import pytest

from gitrepo_store import InputError, StorageError
from gitrepo_store.util.workers import Workers
from tests.cluster.waiting import wait_until


def with_pid(number):
    return number, os.getpid()


def first_ends_last(folder, number):
    if number == 0:
        wait_until((folder / "3").exists, "the later batches")
    (folder / str(number)).touch()
    return number


def dies_at_three(number):
    if number == 3:
        os.kill(os.getpid(), signal.SIGKILL)
    return number


def refuses_three(number):
    if number == 3:
        raise InputError("Three is refused.")
    return number


def test_results_come_in_the_order_of_the_batches(tmp_path):
    with Workers(jobs=2) as workers:
        assert list(workers.map(partial(first_ends_last, tmp_path), range(30))) == list(range(30))


@pytest.mark.parametrize(("jobs", "batches", "here"), [(1, 5, True), (2, 1, True), (2, 5, False)])
def test_processes_are_started_only_when_there_is_work_to_share(jobs, batches, here):
    with Workers(jobs=jobs) as workers:
        pids = {pid for _, pid in workers.map(with_pid, range(batches))}
    assert (os.getpid() in pids) == here
    assert len(pids) <= jobs


def test_only_a_few_batches_are_taken_ahead_of_the_results():
    taken = []

    def batches():
        for number in range(100):
            taken.append(number)
            yield number

    with Workers(jobs=2) as workers:
        ahead = [len(taken) - number for number, _ in workers.map(with_pid, batches())]
    assert len(ahead) == 100
    assert 2 <= max(ahead) <= 8


def test_the_error_of_a_task_reaches_the_caller():
    with pytest.raises(InputError, match="Three is refused"), Workers(jobs=2) as workers:
        list(workers.map(refuses_three, range(30)))


def test_a_killed_worker_gives_an_error_with_the_remedy():
    with pytest.raises(StorageError, match="run the command again"), Workers(jobs=2) as workers:
        list(workers.map(dies_at_three, range(30)))


def test_a_worker_killed_between_two_batches_gives_the_same_error():
    def batches(pids):
        yield from range(8)
        os.kill(pids[0], signal.SIGKILL)
        wait_until(lambda: not exists(pids[0]), "the pool to notice")
        yield from range(8)

    def exists(pid):
        try:
            os.kill(pid, 0)
        except ProcessLookupError:
            return False
        return True

    pids = []
    with pytest.raises(StorageError, match="run the command again"), Workers(jobs=2) as workers:
        for _, pid in workers.map(with_pid, batches(pids)):
            pids.append(pid)


def test_busy_workers_end_with_a_killed_coordinator():
    script = """
import os, time
from gitrepo_store.util.workers import Workers

def task(_):
    os.write(1, b"busy\\n")
    time.sleep(150)

with Workers(jobs=2) as workers:
    list(workers.map(task, range(4)))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as coordinator:
        try:
            assert [coordinator.stdout.readline() for _ in range(2)] == [b"busy\n"] * 2
        finally:
            coordinator.kill()
        # The workers share its output, so the pipe ends only when the last of them has.
        assert coordinator.communicate(timeout=120)[0] == b""


def test_no_jobs_is_refused():
    with pytest.raises(InputError, match="1 or more"):
        Workers(jobs=0)
