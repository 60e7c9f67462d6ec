#!/usr/bin/env python3
"""Races shapegate against the hand-written server in university/baseline.

It installs the baseline, writes the data at two scales, and checks every timed answer. It needs Node.js and Linux.
Exit status: 0 every answer is right; 1 one is not; 2 bad usage.
"""

import argparse
import contextlib
import gc
import itertools
import json
import os
import random
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import chart
import harness
from harness import Command, Running, figure, say

# isort: split
import race
from answer import OPERATIONS, Graph, answer, contact, workload

FIRST_PAGE = "first page"
CONSTANT_OPERATIONS = ("Q3", "Q17", FIRST_PAGE)
CLIENTS = 16

Times = dict[str, float]


@dataclass
class Side:
    """One server at one scale."""

    start_seconds: float
    ms: Times
    resident_mib: float
    peak_mib: float
    busy_ms: float  # of Q3, while other processes keep every core busy


@dataclass
class Throughput:
    per_second: float
    errors: int
    busy_cores: float  # the server's and the clients' together


@dataclass
class Scale:
    triples: int
    answer_bytes: dict[str, float]
    ours: Side
    baseline: Side


def body(name: str, variables: object) -> bytes:
    return json.dumps({"query": race.documents()[name], "operationName": name, "variables": variables}).encode()


def start(command: Command, graph: Graph, starts: int, stack: contextlib.ExitStack) -> tuple[Running, float]:
    """Gives the server of the last start, and the median time from starting the process to its first answer."""
    request, expected = body("Q3", {}), answer(graph, "Q3")
    seconds = []
    for number in range(starts):
        with contextlib.ExitStack() as attempt:
            running = attempt.enter_context(harness.serving(command))
            _, data = race.Server(running.url).ask(request)
            seconds.append(time.perf_counter() - running.started)
            race.compare(expected, data)
            if number == starts - 1:
                stack.enter_context(attempt.pop_all())
    return running, statistics.median(seconds)


def timed(graph: Graph, servers: list[Running], requests: int) -> list[Times]:
    results, wrong = race.race(graph, [race.Server(server.url) for server in servers], list(OPERATIONS), requests)
    if wrong:
        raise race.WrongAnswer("\n".join(f"{name} at {fault}" for name, fault in wrong.items()))
    return [{name: result.median_ms[side] for name, result in results.items()} for side in range(len(servers))]


def busy_ms(graph: Graph, running: list[Running], requests: int) -> list[float]:
    """Each server's median time for Q3, while other processes keep every core busy."""
    with contextlib.ExitStack() as stack:
        for _ in os.sched_getaffinity(0):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill)
        time.sleep(0.2)
        servers, rounds = [race.Server(each.url) for each in running], workload(graph, "Q3", 5 * requests, race.SEED)
        return [statistics.median(times) for times in race.run(graph, servers, "Q3", race.documents()["Q3"], rounds)]


def first_page_ms(graph: Graph, running: Running, requests: int) -> float:
    server = race.Server(running.url)
    request = json.dumps({"query": "{ Student(limit: 10) { _id emailAddress } }"}).encode()
    students = sorted(graph.instances("GraduateStudent") + graph.instances("UndergraduateStudent"))[:10]
    answers = [server.ask(request) for _ in range(race.CHECKS + requests * 5)]
    for _, data in answers:
        race.compare({"Student": [contact(graph, student) for student in students]}, data)
    return statistics.median(ms for ms, _ in answers[race.CHECKS :])


def throughput(graph: Graph, running: Running, clients: int, seconds: float) -> Throughput:
    """Each client goes round all the operations, in an order of its own."""
    bodies = {
        name: [body(name, variables) for variables in workload(graph, name, 20, race.SEED)] for name in OPERATIONS
    }

    def client(number: int) -> tuple[int, int]:
        server, rng = race.Server(running.url), random.Random(number)
        answered = errors = 0
        for name in itertools.cycle(rng.sample(list(bodies), len(bodies))):
            if time.perf_counter() - started >= seconds:
                break
            try:
                _, status, content = server.post(rng.choice(bodies[name]))
            except OSError:
                status, content = 0, b""
            answered += 1
            errors += status != 200 or b'"errors":' in content
        return answered, errors

    cpu_before, started = running.cpu_seconds() + time.process_time(), time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        counts = list(pool.map(client, range(clients)))
    elapsed = time.perf_counter() - started
    cpu = running.cpu_seconds() + time.process_time() - cpu_before
    return Throughput(sum(n for n, _ in counts) / elapsed, sum(n for _, n in counts), cpu / elapsed)


def race_at(data: Path, graph: Graph, args: argparse.Namespace, stack: contextlib.ExitStack) -> tuple[Scale, Running]:
    """Leaves our own server running."""
    say(f"racing on {data.name}")
    with contextlib.ExitStack() as rival:
        ours, our_start = start(harness.shapegate(args.binary, "--data", data), graph, args.starts, stack)
        baseline, their_start = start([*harness.install_baseline(), data, "0"], graph, args.starts, rival)
        our_ms, their_ms = timed(graph, [ours, baseline], args.requests)
        our_busy, their_busy = busy_ms(graph, [ours, baseline], args.requests)
        our_side = Side(our_start, our_ms, ours.resident_mib(), ours.resident_mib("VmHWM"), our_busy)
        their_side = Side(their_start, their_ms, baseline.resident_mib(), baseline.resident_mib("VmHWM"), their_busy)
    our_side.ms[FIRST_PAGE] = first_page_ms(graph, ours, args.requests)
    sizes = {
        name: statistics.mean(
            len(json.dumps(answer(graph, name, each))) for each in workload(graph, name, 9, race.SEED)
        )
        for name in OPERATIONS
    }
    return Scale(harness.count_triples(data), sizes, our_side, their_side), ours


def growth_rows(small: Scale, large: Scale) -> list[list[str]]:
    growth = {name: ms / small.ours.ms[name] for name, ms in large.ours.ms.items()}
    constant = {name: growth.pop(name) for name in CONSTANT_OPERATIONS}
    data = large.triples / small.triples
    # As multiples of what may grow: the data, or an operation's answer if that grows more.
    relative = {name: x / max(data, large.answer_bytes[name] / small.answer_bytes[name]) for name, x in growth.items()}
    relative["load time"] = large.ours.start_seconds / small.ours.start_seconds / data
    relative["memory"] = large.ours.resident_mib / small.ours.resident_mib / data
    steepest = max(relative, key=relative.__getitem__)
    return [
        ["Q3, Q17 and a first page, as the data grows", ", ".join(f"{x:.2f}" for x in constant.values()) + " times"],
        ["Growth of all else, over that of data or answer", f"at most {relative[steepest]:.2f} ({steepest})"],
    ]


def print_summary(small: Scale, large: Scale, one: Throughput, many: Throughput) -> None:
    ours, theirs = large.ours, large.baseline
    lead = {name: ms / ours.ms[name] for name, ms in theirs.ms.items()}
    mean, worst = statistics.geometric_mean(lead.values()), min(lead, key=lead.__getitem__)
    rates = f"{many.per_second:,.0f} against {one.per_second:,.0f}, {one.errors + many.errors} errors"
    rows = [
        ["Geometric mean of the operations", f"{mean:.1f} times faster"],
        ["The worst operation", f"{lead[worst]:.1f} times faster ({worst})"],
        ["Q3, with every core kept busy", f"{theirs.busy_ms / ours.busy_ms:.1f} times faster"],
        ["From start to the first answer", f"{ours.start_seconds / theirs.start_seconds:.2f} of the baseline's"],
        ["Resident memory after the race", f"{ours.resident_mib / theirs.resident_mib:.2f} of the baseline's"],
        *growth_rows(small, large),
        [f"Requests a second, {CLIENTS} clients against 1", f"{rates}, {many.busy_cores:.1f} cores busy"],
    ]
    harness.print_table([["Measure", "Result"], *rows])


def print_figures(small: Scale, large: Scale, plain: Times) -> None:
    print(f"Medians in ms, on {large.triples:,} triples; the small scale has {small.triples:,}.\n")
    rows = [["", "shapegate", "baseline", "times faster", "--no-index", "small: shapegate", "small: baseline"]]
    columns = (large.ours.ms, large.baseline.ms, plain, small.ours.ms, small.baseline.ms)
    lines = {name: [column[name] for column in columns] for name in OPERATIONS}
    lines["geometric mean"] = [statistics.geometric_mean(column) for column in zip(*lines.values(), strict=True)]
    for name, (ours, theirs, *others) in lines.items():
        rows.append([name, *map(figure, (ours, theirs, theirs / ours, *others))])
    rows.append([FIRST_PAGE, figure(large.ours.ms[FIRST_PAGE]), "", "", "", figure(small.ours.ms[FIRST_PAGE]), ""])
    harness.print_table(rows)

    sides = (large.ours, large.baseline, small.ours, small.baseline)
    harness.print_table(
        [
            ["", "shapegate", "baseline", "small: shapegate", "small: baseline"],
            ["start to first answer, s", *(figure(side.start_seconds) for side in sides)],
            ["resident after the race, MiB", *(figure(side.resident_mib) for side in sides)],
            ["resident at the peak, MiB", *(figure(side.peak_mib) for side in sides)],
        ]
    )


def measure(args: argparse.Namespace) -> bool:
    small_data, large_data = harness.data_file(args.small), harness.data_file(args.scale)
    with contextlib.ExitStack() as stack:
        small, _ = race_at(small_data, Graph(str(small_data)), args, stack)
    graph = Graph(str(large_data))
    with contextlib.ExitStack() as stack:
        large, ours = race_at(large_data, graph, args, stack)
        say(f"1 client, then {CLIENTS}")
        one, many = (throughput(graph, ours, clients, args.seconds) for clients in (1, CLIENTS))
    say("timing --no-index")
    with harness.serving(harness.shapegate(args.binary, "--data", large_data, "--no-index")) as running:
        [plain] = timed(graph, [running], max(1, args.requests // 4))

    print_figures(small, large, plain)
    our_ms = {name: large.ours.ms[name] for name in OPERATIONS}
    series = {"shapegate": our_ms, "hand-written baseline": large.baseline.ms, "shapegate --no-index": plain}
    args.chart.write_text(chart.svg(f"Median time of each operation on {large.triples:,} triples", series))
    print_summary(small, large, one, many)
    return not one.errors + many.errors


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path, help="a release build of shapegate")
    parser.add_argument("--scale", type=int, default=10, help="universities (default: 10)")
    parser.add_argument("--small", type=int, default=1, help="the scale that growth is measured from (default: 1)")
    parser.add_argument("--requests", type=int, default=40, help="timed, per operation and server (default: 40)")
    parser.add_argument("--starts", type=int, default=3, help="timed starts of each server (default: 3)")
    parser.add_argument("--seconds", type=float, default=5, help="for each number of clients (default: 5)")
    parser.add_argument("--chart", type=Path, default=harness.ROOT / "docs" / "performance.svg", metavar="FILE")
    args = parser.parse_args()
    if min(args.scale, args.small, args.requests, args.starts, args.seconds) <= 0:
        parser.error("each number must be above 0")
    gc.disable()  # a collection would land on some server's clock
    try:
        return 0 if measure(args) else 1
    except race.WrongAnswer as error:
        say(f"wrong answer: {error}")
        return 1


if __name__ == "__main__":
    sys.exit(main())
