#!/usr/bin/env python3
"""Sends a crowd of slow requests at once, and shows how many finish and what becomes of quick requests meanwhile.

Each slow request is a run of facets over all the students. The time-out is set so that the cores cannot finish half of
them. It needs Linux. Exit status: 0 some finished, and no quick request failed; 1 otherwise; 2 bad usage.
"""

import argparse
import json
import math
import os
import statistics
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import harness
from harness import figure

# isort: split
import race

FACETS = " ".join(f'{field}: facet(field: "{field}", limit: 5) {{ value count }}' for field in ("telephone", "advisor"))
SLOW = json.dumps(
    {"query": "{ " + " ".join(f"a{n}: Student_aggregate {{ {FACETS} }}" for n in range(3)) + " }"}
).encode()
QUICK = json.dumps({"query": race.documents()["Q3"]}).encode()


def fate(url: str) -> str:
    _, status, content = race.Server(url).post(SLOW)
    errors = json.loads(content).get("errors")
    return "shed" if status == 503 else errors[0]["extensions"]["code"] if errors else "finished"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--scale", type=int, default=10, help="of the data; 10 is 1.3 million triples")
    parser.add_argument("--clients", type=int, default=48)
    args = parser.parse_args()
    data = harness.data_file(args.scale)
    with harness.serving(harness.shapegate(args.binary, "--data", data)) as running:
        alone_ms = statistics.median(race.Server(running.url).ask(SLOW)[0] for _ in range(3))
        alone_mib = running.resident_mib("VmHWM")

    timeout = math.ceil(alone_ms / 1000 * args.clients / len(os.sched_getaffinity(0)) / 2)
    command = harness.shapegate(args.binary, "--data", data, "--timeout", str(timeout), "--log-level", "error")
    with harness.serving(command) as running, ThreadPoolExecutor(args.clients) as pool:
        quick, quick_ms = race.Server(running.url), list[float]()
        crowd = [pool.submit(fate, running.url) for _ in range(args.clients)]
        while not quick_ms or not all(each.done() for each in crowd):
            quick_ms.append(quick.ask(QUICK)[0])
            time.sleep(0.01)
        fates, peak_mib = Counter(each.result() for each in crowd), running.resident_mib("VmHWM")

    harness.print_table(
        [
            ["Measure", "Result"],
            ["One slow request alone", f"{figure(alone_ms)} ms"],
            [
                f"{args.clients} at once, with --timeout {timeout}",
                ", ".join(f"{n} {k}" for k, n in fates.most_common()),
            ],
            [
                "Q3 meanwhile",
                f"{figure(statistics.median(quick_ms))} ms in the median, {figure(max(quick_ms))} at most",
            ],
            ["Peak memory", f"{figure(peak_mib)} MiB, against {figure(alone_mib)} for one"],
        ]
    )
    return 0 if fates["finished"] else 1


if __name__ == "__main__":
    sys.exit(main())
