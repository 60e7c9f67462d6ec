#!/usr/bin/env python3
"""Measures a store in SQLite against --data on the university graph: opening, reads, size, and writes.

The stores are made under $SHAPEGATE_CACHE, so that is the disk whose syncs are timed.
Exit status: 0 every target is met; 1 one is missed, or an answer is wrong; 2 bad usage.
"""

import argparse
import contextlib
import itertools
import json
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import harness
import write
from harness import figure, say

# isort: split
import race
from answer import OPERATIONS, Graph

OPENINGS = 5
MANY_WRITERS = 16
WRITING_ROUNDS = 3
# How far apart two runs of the same work may be.
NOISE = 1.1


def load(binary: Path, data: Path, stack: contextlib.ExitStack) -> Path:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=harness.CACHE)))
    subprocess.run([binary.resolve(), "load", "--store", folder, "--store-engine", "sqlite", data], check=True)
    return folder


def seconds_to_open(command: harness.Command) -> float:
    with harness.serving(command) as running:
        return time.perf_counter() - running.started


def commits_a_second(url: str, writers: int, seconds: float, numbers: Iterator[int]) -> float:
    """Each writer has one insert under way at all times. One thread drives all, to leave the server its cores."""
    server = race.Server(url)
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_connection(server.address)) for _ in range(writers)]
        connections = [(each, stack.enter_context(each.makefile("rb"))) for each in sockets]

        def send(connection: socket.socket) -> None:
            kind, variables, _ = write.writes(next(numbers))[0]
            body = json.dumps({"query": write.DOCUMENTS[kind], "variables": variables})
            connection.sendall(f"{server.head}Content-Length: {len(body)}\r\n\r\n{body}".encode())

        started, commits, is_last_round = time.perf_counter(), 0, False
        for connection in sockets:
            send(connection)
        while not is_last_round:
            is_last_round = time.perf_counter() - started > seconds
            for connection, replies in connections:
                race.compare({"data": {"done": {"age": 25}}}, json.loads(race.read_response(replies)[1]))
                commits += 1
                if not is_last_round:
                    send(connection)
        return commits / (time.perf_counter() - started)


def measure(args: argparse.Namespace, stack: contextlib.ExitStack) -> list[tuple[str, float, float, float]]:
    """Each measure, its two figures, and the most that the first may be of the second."""
    data = harness.data_file(args.scale)
    large, small = load(args.binary, data, stack), load(args.binary, harness.data_file(args.small), stack)
    size = sum(path.stat().st_size for path in large.rglob("*") if path.is_file())
    sources = {"--store": large, "--data": data}
    commands = [harness.shapegate(args.binary, flag, path, "--mutations") for flag, path in sources.items()]

    say("timing the opening")
    openings = [[seconds_to_open(command) for command in commands] for _ in range(OPENINGS)]
    store_s, data_s = map(statistics.median, zip(*openings, strict=True))

    say("timing reads")
    store, files = (race.Server(stack.enter_context(harness.serving(command)).url) for command in commands)
    results, wrong = race.race(Graph(str(data)), [store, files], list(OPERATIONS), args.requests)
    if wrong:
        raise race.WrongAnswer(wrong)
    store_ms, data_ms = map(statistics.geometric_mean, zip(*(each.median_ms for each in results.values()), strict=True))

    say("timing writes")
    other = stack.enter_context(harness.serving(harness.shapegate(args.binary, "--store", small, "--mutations")))
    times = write.measure([store, race.Server(other.url)], args.students).values()
    large_ms, small_ms = (statistics.geometric_mean(statistics.median(kind[side]) for kind in times) for side in (0, 1))
    numbers = itertools.count(write.WARM_UP + args.students)
    rounds = [
        [commits_a_second(store.url, writers, args.seconds, numbers) for writers in (1, MANY_WRITERS)]
        for _ in range(WRITING_ROUNDS)
    ]
    one, many = map(statistics.median, zip(*rounds, strict=True))
    return [
        ("Opening in s: the store, and --data", store_s, data_s, 1.5),
        ("A read in ms: the store, and --data", store_ms, data_ms, NOISE),
        ("Size in MB: the store, and N-Triples", size / 1e6, data.stat().st_size / 1e6, 0.5),
        (f"A write in ms: scale {args.scale}, and scale {args.small}", large_ms, small_ms, 1.25),
        (f"Commits a second: 1 writer, and {MANY_WRITERS}", one, many, 1),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path, help="a release build of shapegate")
    parser.add_argument("--scale", type=int, default=10, help="universities in the large graph (default: 10)")
    parser.add_argument("--small", type=int, default=1, help="and in the small one (default: 1)")
    parser.add_argument("--requests", type=int, default=40, help="timed reads of each operation (default: 40)")
    parser.add_argument("--students", type=int, default=500, help="written one at a time (default: 500)")
    parser.add_argument("--seconds", type=float, default=2, help="of each round of writers (default: 2)")
    args = parser.parse_args()
    if min(args.scale, args.small, args.requests, args.seconds) <= 0 or args.students < 4:
        parser.error("every number must be above 0, and --students at least 4")

    try:
        with contextlib.ExitStack() as stack:
            measures = measure(args, stack)
    except race.WrongAnswer as error:
        say(f"a wrong answer: {error}")
        return 1
    rows = [["Measure", "First", "Second", "Ratio", "At most"]]
    for name, first, second, most in measures:
        verdict = "met" if first / second <= most else "missed"
        rows.append([name, figure(first), figure(second), figure(first / second), f"{most}: {verdict}"])
    harness.print_table(rows)
    return 0 if all(first / second <= most for _, first, second, most in measures) else 1


if __name__ == "__main__":
    sys.exit(main())
