"""Preloaded into the tests' Dask workers, which report to the folder named by WORKER_WATCH.

`sql` there gets each statement that a worker runs. The link `trap` names an audit event and a folder: the first
worker to do that in that folder for the second time renames the link to `caught-PID` and stands still.
"""

import os
import sqlite3
import sys
import threading
from collections import Counter


def dask_setup(worker):
    folder = os.environ["WORKER_WATCH"]
    log = os.open(f"{folder}/sql", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    connect, seen = sqlite3.connect, Counter()

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(lambda statement: os.write(log, " ".join(statement.split()).encode() + b"\n"))
        return connection

    def watch(event, arguments):
        if event not in ("open", "os.rename"):
            return
        try:
            trap = os.readlink(f"{folder}/trap")
            wanted, _, below = trap.partition(" ")
            if event == wanted and str(arguments[event == "os.rename"]).startswith(below):
                seen[trap] += 1
                if seen[trap] == 2:
                    os.rename(f"{folder}/trap", f"{folder}/caught-{os.getpid()}")
                    threading.Event().wait()
        except FileNotFoundError:
            pass

    sqlite3.connect = traced
    sys.addaudithook(watch)
