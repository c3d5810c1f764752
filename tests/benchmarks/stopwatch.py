"""Runs commands in turn, syncs, and prints the seconds and peak memory that it took.

It is a process of its own, and a small one, because a child's peak memory starts at its parent's.
"""

import json
import os
import sys
import time


def main():
    output, commands = json.loads(sys.argv[1])
    redirect = [(os.POSIX_SPAWN_OPEN, 1, output, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)]
    peak = 0
    os.sync()
    start = time.perf_counter()
    for command in commands:
        _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ, file_actions=redirect), 0)
        if status:
            sys.exit(f"`{' '.join(command)}` ended with {os.waitstatus_to_exitcode(status)}")
        peak = max(peak, usage.ru_maxrss)
    os.sync()
    print(time.perf_counter() - start, peak)


if __name__ == "__main__":
    main()
