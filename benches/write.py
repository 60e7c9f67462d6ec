#!/usr/bin/env python3
"""Times single writes, checked against the university's shapes, on a small and a large graph in turn.

Exit status: 0 no kind of write takes over twice as long on the large one; 1 one does, or fails; 2 bad usage.
"""

import argparse
import contextlib
import json
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import harness
from harness import figure, say

# isort: split
import race
from answer import ID, Json

MOST_GROWTH = 2
WARM_UP = 10
DOCUMENTS = {
    "insert": "mutation($input: GraduateStudent_input!) { done: insert_GraduateStudent(input: $input) { age } }",
    "update": "mutation($id: ID!) { done: update_GraduateStudent(_id: $id, set: {age: 26}) { age } }",
    "delete": "mutation($id: ID!) { done: delete_GraduateStudent(_id: [$id]) }",
}


def writes(number: int) -> list[tuple[str, Json, object]]:
    """The kind, variables and expected answer of one student's writes. Half of them stay, so the changes pile up."""
    department = f"{ID}u0/d{number % 10}"
    iri = f"{department}/newcomer{number}"
    student = {
        "_id": iri,
        "emailAddress": f"newcomer{number}@example.org",
        "age": 25,
        "memberOf": {"_id": department},
        "advisor": {"_id": f"{department}/professor{number % 20}"},
        "undergraduateDegreeFrom": {"_id": f"{ID}u{number % 100}"},
    }
    steps: list[tuple[str, Json, object]] = [("insert", {"input": student}, {"age": 25})]
    steps.append(("update", {"id": iri}, {"age": 26}))
    return [*steps, ("delete", {"id": iri}, 1)] if number % 2 else steps


def start(binary: Path, scale: int, on_disk: bool, flags: harness.Command, stack: contextlib.ExitStack) -> race.Server:
    data = harness.data_file(scale)
    source: harness.Command = ["--data", data]
    if on_disk:
        source = ["--store", stack.enter_context(tempfile.TemporaryDirectory(dir=harness.CACHE))]
        subprocess.run([binary.resolve(), "load", *source, data], check=True)
    command = harness.shapegate(binary, *source, "--mutations", *flags)
    return race.Server(stack.enter_context(harness.serving(command)).url)


def measure(servers: list[race.Server], students: int) -> dict[str, list[list[float]]]:
    """Milliseconds by kind of write and server."""
    times: dict[str, list[list[float]]] = defaultdict(lambda: [[] for _ in servers])
    for number in range(WARM_UP + students):
        for kind, variables, expected in writes(number):
            body = json.dumps({"query": DOCUMENTS[kind], "variables": variables}).encode()
            for side in (0, 1) if number // 2 % 2 else (1, 0):
                ms, data = servers[side].ask(body)
                race.compare({"done": expected}, data)
                if number >= WARM_UP:
                    times[kind][side].append(ms)
    return times


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path, help="a release build of shapegate")
    parser.add_argument("--scale", type=int, default=10, help="universities in the large graph (default: 10)")
    parser.add_argument("--small", type=int, default=1, help="and in the small one (default: 1)")
    parser.add_argument("--students", type=int, default=2000, help="inserted and updated (default: 2000)")
    parser.add_argument("--store", action="store_true", help="in a store on disk")
    parser.add_argument("--unique", action="store_true", help="under a rule in SPARQL that email addresses differ")
    args = parser.parse_args()
    if min(args.scale, args.small) < 1 or args.students < 4:
        parser.error("a scale must be above 0, and --students at least 4")

    with contextlib.ExitStack() as stack:
        flags: harness.Command = ["--schema", Path(__file__).with_name("unique-email.ttl")] if args.unique else []
        servers = [start(args.binary, scale, args.store, flags, stack) for scale in (args.small, args.scale)]
        try:
            times = measure(servers, args.students)
        except race.WrongAnswer as error:
            say(f"a write failed: {error}")
            return 1

    print(f"One write {'on disk' if args.store else 'in memory'}, in ms: the median, and the 99th percentile.\n")
    rows = [["", f"scale {args.small}", f"scale {args.scale}", "growth"]]
    growth = {kind: statistics.median(large) / statistics.median(small) for kind, (small, large) in times.items()}
    for kind, sides in times.items():
        percentiles = [statistics.quantiles(series, n=100, method="inclusive") for series in sides]
        rows.append([kind, *(f"{figure(each[49])}, {figure(each[98])}" for each in percentiles), figure(growth[kind])])
    harness.print_table(rows)
    return 0 if max(growth.values()) <= MOST_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
