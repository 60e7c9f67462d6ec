#!/usr/bin/env python3
"""Races two builds of shapegate on the 18 university operations, by their latency and by their CPU time.

The two servers take turns request by request, and every answer is checked. CPU time is the steadier figure on a busy
machine. A ratio is NEW over OLD: below 1, NEW is faster. It needs Linux.
Exit status: 0 every answer is right; 1 one is wrong; 2 bad usage.
"""

import argparse
import contextlib
import ctypes
import gc
import shlex
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import harness
from harness import Running, figure, say

# isort: split
import race
from answer import OPERATIONS, Graph, workload


class Timed(race.Server):
    """A connection that also notes the CPU time that its server spends on each request."""

    def __init__(self, running: Running) -> None:
        super().__init__(running.url)
        # /proc counts in hundredths of a second, which is too coarse for one request.
        clock = ctypes.c_int()
        if ctypes.CDLL(None).clock_getcpuclockid(running.pid, ctypes.byref(clock)):
            sys.exit("the server's CPU clock cannot be read")
        self.clock = clock.value
        self.readings: list[float] = []

    def ask(self, body: bytes) -> tuple[float, Any]:
        self.readings.append(time.clock_gettime(self.clock))
        return super().ask(body)

    def take_cpu_ms(self) -> float:
        """The mean for the requests since the last call. Work done after an answer was sent counts too."""
        readings, self.readings = self.readings, []
        return (time.clock_gettime(self.clock) - readings[0]) * 1000 / len(readings)


def measure(graph: Graph, servers: list[Timed], name: str, requests: int) -> list[float]:
    """NEW's and OLD's median latency, then their CPU time, in ms a request."""
    query, rounds = race.documents()[name], workload(graph, name, race.CHECKS + requests, race.SEED)
    race.run(graph, list(servers), name, query, rounds[: race.CHECKS])
    for server in servers:
        server.take_cpu_ms()
    times = race.run(graph, list(servers), name, query, rounds[race.CHECKS :])
    return [*map(statistics.median, times), *(server.take_cpu_ms() for server in servers)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("new", metavar="NEW", type=Path)
    parser.add_argument("old", metavar="OLD", type=Path)
    parser.add_argument("--scale", type=int, default=10, help="of the data; 10 is 1.3 million triples")
    parser.add_argument("--requests", metavar="N", type=int, default=100, help="timed, per operation and server")
    parser.add_argument("--only", metavar="Q1,Q2", default=",".join(OPERATIONS))
    parser.add_argument("--flags", default="", help="for both servers, such as --flags=--no-index")
    args = parser.parse_args()
    names = args.only.split(",")
    if not set(names) <= OPERATIONS.keys() or args.requests < 1:
        parser.error("--only takes names from Q1 to Q18, and --requests a number above 0")

    data = harness.data_file(args.scale)
    graph = Graph(str(data))
    gc.disable()  # A collection would land on some server's clock.
    with contextlib.ExitStack() as stack:
        flags = ["--data", str(data), *shlex.split(args.flags)]
        both = [stack.enter_context(harness.serving(harness.shapegate(it, *flags))) for it in (args.new, args.old)]
        start_up = [running.cpu_seconds() for running in both]
        servers = [Timed(running) for running in both]
        try:
            results = {name: measure(graph, servers, name, args.requests) for name in names}
        except race.WrongAnswer as error:
            say(f"wrong answer from {error}")
            return 1
        resident = [running.resident_mib() for running in both]
        peaks = [running.resident_mib("VmHWM") for running in both]

    def columns(new: float, old: float) -> list[str]:
        return [figure(new), figure(old), figure(new / old) if old else ""]

    means = [statistics.geometric_mean(column) for column in zip(*results.values(), strict=True)]
    rows = [[name, *columns(*ms[:2]), *columns(*ms[2:])] for name, ms in (results | {"geometric mean": means}).items()]
    harness.print_table([["", "NEW ms", "OLD ms", "ratio", "NEW CPU ms", "OLD CPU ms", "CPU ratio"], *rows])
    whole = [["start-up, CPU s", *columns(*start_up)], ["peak memory, MiB", *columns(*peaks)]]
    whole.append(["memory after the race, MiB", *columns(*resident)])
    harness.print_table([["", "NEW", "OLD", "ratio"], *whole])
    return 0


if __name__ == "__main__":
    sys.exit(main())
