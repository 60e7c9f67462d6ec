#!/usr/bin/env python3
"""Shows how each converter scales: convert.py BINARY [--size N]

Each runs on generated input of N records and of ten times as many. Time is the least CPU time of three runs, and
memory the peak resident size. Exit status 1: ten times the input cost over twenty times either.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

RUNS = 3
ALLOWED_RATIO = 20
SUBJECTS_A_PAGE = 4
BASE = "--base https://wiki.example"
SDL = (
    "type Order { id: ID! total: Float lines: [Line] } type Line { sku: String n: Int } type Query { orders: [Order] }"
)
# In this order, since `rdf-to-smithy` reads what `smithy-to-rdf` wrote.
COMMANDS = [
    "smithy-to-rdf model.json -o model.ttl",
    "rdf-to-smithy model.ttl -o back.json",
    f"neowiki pages --schemas schemas {BASE} -o wiki.trig",
    f"neowiki-shapes schemas --pages pages {BASE} -o shapes.ttl",
    "graphql-result response.json --schema api.graphql -o response.jsonld",
]


def structure(number: int) -> dict[str, Any]:
    traits = {"smithy.api#documentation": f"Member of {number}.", "smithy.api#length": {"min": 1, "max": number}}
    members = {f"m{i}": {"target": f"bench#S{number // 2}", "traits": traits} for i in range(3)}
    return {"type": "structure", "members": members, "traits": {"smithy.api#tags": ["a", "b"]}}


def subject(number: int) -> dict[str, Any]:
    relation = {"id": f"r{number}", "target": f"s{number // 2}", "properties": {"Since": number}}
    statements = {
        "Size": {"propertyType": "number", "value": number / 4},
        "Names": {"propertyType": "text", "value": [f"Name {number}", "Other"]},
        "Parent": {"propertyType": "relation", "value": [relation]},
    }
    return {"label": f"Subject {number}", "schema": f"Kind {number // 100}", "statements": statements}


def generate(folder: Path, size: int) -> None:
    def write(name: str, content: object) -> None:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(json.dumps(content))

    write("model.json", {"smithy": "2.0", "shapes": {f"bench#S{i}": structure(i) for i in range(size)}})
    for page in range(size):
        numbers = range(page * SUBJECTS_A_PAGE, (page + 1) * SUBJECTS_A_PAGE)
        write(f"pages/Page_{page}.json", {"subjects": {f"s{i}": subject(i) for i in numbers}})
    definitions = {
        "Size": {"type": "number", "minimum": 0},
        "Names": {"type": "text", "multiple": True},
        "Parent": {"type": "relation", "relation": "Child of", "targetSchema": "Kind 0"},
    }
    for kind in range(size * SUBJECTS_A_PAGE // 100 + 1):
        write(f"schemas/Kind_{kind}.json", {"propertyDefinitions": definitions})
    lines = [{"sku": f"sku{i}", "n": i} for i in range(10)]
    write("response.json", {"data": {"orders": [{"id": str(i), "total": i / 4, "lines": lines} for i in range(size)]}})
    (folder / "api.graphql").write_text(SDL)


def measure(binary: Path, command: str, folder: Path) -> tuple[float, float]:
    """CPU seconds, and peak mebibytes."""
    costs = []
    for _ in range(RUNS):
        process = subprocess.Popen([binary, "convert", *command.split()], cwd=folder)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"`{command}` failed")
        costs.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return min(costs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--size", type=int, default=2000)
    args = parser.parse_args()
    costs = []
    for size in (args.size, 10 * args.size):
        with tempfile.TemporaryDirectory() as folder:
            # A child's peak memory starts at its parent's, so this process must never hold the input.
            with multiprocessing.Pool(1) as pool:
                pool.apply(generate, (Path(folder), size))
            costs.append([measure(args.binary.resolve(), command, Path(folder)) for command in COMMANDS])

    worst = 0.0
    print(f"| Converter | {args.size:,} records | {10 * args.size:,} records | Time | Memory |\n|---|---|---|---|---|")
    for command, small, large in zip(COMMANDS, *costs, strict=True):
        ratios = [after / before for before, after in zip(small, large, strict=True)]
        cells = [f"{seconds:.2f} s, {mebibytes:.0f} MiB" for seconds, mebibytes in (small, large)]
        print(f"| `{command.split()[0]}` | {' | '.join(cells + [f'{ratio:.1f} times' for ratio in ratios])} |")
        worst = max(worst, *ratios)
    return 1 if worst > ALLOWED_RATIO else 0


if __name__ == "__main__":
    sys.exit(main())
