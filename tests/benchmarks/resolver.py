"""How fast handles resolve while a writer commits and releases, against an empty Starlette route of the same server.

    python -m tests.benchmarks.resolver [--objects 10000] [--store DIR]

The server, the writer and the client are a process each. Once the server has read the handles, as it does at its
start, each pass asks for every handle once, in random order, taking turns with the empty route. A caller with a
token is answered from the disk each time, so that pass shows the cost without the server's memory.
"""

import argparse
import asyncio
import multiprocessing
import random
import re
import sys
import tempfile
import threading
import time
from pathlib import Path

from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from gitrepo_store import Store
from gitrepo_store.util.workers import batched
from gitrepo_web import Tokens, create_app
from gitrepo_web.server import listen, run

TARGET = 1 / 3
CONNECTIONS, ROUNDS = 8, 10
PREFIX, AUTHOR = "12345", "Benchmark"


def fill(folder, count):
    store = Store.init(folder, handle_prefix=PREFIX, author=AUTHOR)
    for numbers in batched(range(1, count + 1), 500):
        ids = []
        for number in numbers:
            with store.new() as edit:
                edit.meta_set("dc.title", f"Object {number}")
                edit.put("text.txt", f"The text of object {number}\n".encode())
            ids.append(edit.record.id)
        store.tag_release(*ids)


def serve(folder, listener):
    async def nothing(request):
        return Response()

    site, empty = create_app(Store(folder)), Starlette(routes=[Route("/empty", nothing)])

    async def both(scope, receive, send):
        while scope.get("path") == "/robots.txt" and any(each.name == "handles" for each in threading.enumerate()):
            await asyncio.sleep(0.05)
        await (empty if scope.get("path") == "/empty" else site)(scope, receive, send)

    run(both, listener)


def write(folder, count, releases, ended):
    store, choice = Store(folder, author=AUTHOR), random.Random(1)
    while not ended.is_set():
        with store.edit(f"demo:{choice.randint(1, count)}") as edit:
            edit.put("text.txt", f"Changed at {time.time_ns()}\n".encode())
        store.tag_release(edit.record.id)
        releases.value += 1


def handles(route, count):
    """Each object's fixed and floating handle, with what a right answer holds."""
    status = b"200" if "api" in route else b"302"
    return [
        (f"{route}{PREFIX}/{number}{suffix}", status, f"/demo:{number}{ref}".encode())
        for number in range(1, count + 1)
        for suffix, ref in ((".1", ":r1"), ("", ""))
    ]


async def ask(port, requests, headers=""):
    """Returns the seconds taken, and the number of wrong answers."""
    waiting, wrong = iter(requests), 0

    async def connection():
        nonlocal wrong
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for path, status, target in waiting:
            writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n".encode())
            answer = await reader.readuntil(b"\r\n\r\n")
            answer += await reader.readexactly(int(re.search(rb"content-length: (\d+)", answer)[1]))
            wrong += answer[9:12] != status or not (target + b"\r" in answer or target + b'"' in answer)
        writer.close()

    started = time.perf_counter()
    await asyncio.gather(*(connection() for _ in range(CONNECTIONS)))
    return time.perf_counter() - started, wrong


def measure(name, port, requests, headers=""):
    """Print a pass's figures, and return its ratio, or 0 if any answer was wrong."""
    own = empty = errors = 0
    for batch in batched(requests, max(len(requests) // ROUNDS, 1)):
        seconds, wrong = asyncio.run(ask(port, batch, headers))
        own, errors = own + seconds, errors + wrong
        seconds, wrong = asyncio.run(ask(port, [("/empty", b"200", b"")] * len(batch)))
        empty, errors = empty + seconds, errors + wrong
    rates = f"{len(requests) / own:6.0f}/s, empty route {len(requests) / empty:6.0f}/s"
    print(f"{name:32} {rates}, ratio {empty / own:.2f}, {errors} errors", flush=True)
    return 0 if errors else empty / own


def benchmark(folder, count):
    context, choice = multiprocessing.get_context("spawn"), random.Random(0)
    releases, ended = context.Value("i", 0), context.Event()
    with listen("127.0.0.1", 0) as listener:
        port = listener.getsockname()[1]
        server = context.Process(target=serve, args=(folder, listener), daemon=True)
        server.start()
    writer = context.Process(target=write, args=(folder, count, releases, ended), daemon=True)
    writer.start()
    try:
        seconds, _ = asyncio.run(ask(port, [("/robots.txt", b"200", b"")]))
        print(f"The server started and read the handles in {seconds:.1f} s", flush=True)
        plain, api = (choice.sample(handles(route, count), 2 * count) for route in ("/", "/api/handles/"))
        ratios = [measure("/HANDLE", port, plain), measure("/api/handles/HANDLE", port, api)]
        token = f"Authorization: Bearer {Tokens(Store(folder)).create(AUTHOR)[1]}\r\n"
        sound = measure("/HANDLE with a token (no target)", port, plain[: count // 2 + 1], token) > 0
    finally:
        ended.set()
        writer.join()
        server.terminate()
        server.join()
    print(f"{count:,} objects; the writer made {releases.value:,} releases and ended with code {writer.exitcode}")
    met = min(ratios) >= TARGET and sound and releases.value and writer.exitcode == 0
    print(f"The target, a ratio of {TARGET:.2f} without errors, is {'met' if met else 'MISSED'}")
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--objects", type=int, default=10_000)
    parser.add_argument("--store", type=Path, help="keep the store here, and use it again if it exists")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.store or Path(scratch, "store")
        if not folder.exists():
            fill(folder, arguments.objects)
        sys.exit(0 if benchmark(folder, arguments.objects) else 1)


if __name__ == "__main__":
    main()
