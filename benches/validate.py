#!/usr/bin/env python3
"""Times the whole `validate` command against pySHACL's, on the Brandenburg catalogue under the DCAT-AP shapes.

It needs pySHACL and rdflib, which `tests/external/run --install` puts in $SHAPEGATE_CACHE/venv.
Exit status: 0 it is at least 20 times faster and finds as many results; 1 it is not, or does not; 2 bad usage.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

import harness
from harness import figure
from rdflib import SH, Graph

LEAST_RATIO = 20
DATA = "data/brandenburg-catalog-original-input.ttl"
SHAPES = ("dcat-ap-SHACL.ttl", "handwritten/shapes.ttl")


def timed(command: harness.Command) -> tuple[float, int]:
    """The seconds that it took, and the number of results in its report."""
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    seconds = time.perf_counter() - started
    if ":ValidationReport" not in done.stdout:
        sys.exit(f"{command[0]} gave no report: {done.stderr}")
    report = Graph().parse(data=done.stdout, format="turtle")
    return seconds, len(list(report.objects(None, SH.result)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build")
    parser.add_argument("corpus", type=Path, help="the folder that holds shacl/dcat-ap")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    pyshacl = shutil.which("pyshacl")
    if pyshacl is None:
        parser.error("pyshacl is not on PATH; tests/external/requirements.txt names its version")

    folder = arguments.corpus / "shacl" / "dcat-ap"
    rows = [["Shapes", "Results", "shapegate, ms", "pySHACL, ms", "Ratio"]]
    passed = True
    for name in SHAPES:
        shapes, data = folder / name, folder / DATA
        ours = [arguments.binary.resolve(), "validate", "--schema", shapes, "--data", data, "--format", "turtle"]
        theirs = [pyshacl, "--shacl", shapes, "--format", "turtle", data]
        # In turn, so that a busy spell of the machine falls on both.
        rounds = [(timed(ours), timed(theirs)) for _ in range(arguments.rounds)]
        our_time = statistics.median(seconds for (seconds, _), _ in rounds)
        their_time = statistics.median(seconds for _, (seconds, _) in rounds)
        counts = sorted({count for pair in rounds for _, count in pair})
        passed &= len(counts) == 1 and their_time >= LEAST_RATIO * our_time
        figures = map(figure, (our_time * 1000, their_time * 1000, their_time / our_time))
        rows.append([name, " or ".join(map(str, counts)), *figures])
    harness.print_table(rows)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
