#!/usr/bin/env python3
"""Times the whole `validate` command against pySHACL's, on published shapes and data.

Those are the Brandenburg catalogue under DCAT-AP, and a building under ASHRAE 223P, whose shapes lean on SPARQL.
It needs pySHACL and rdflib, which `tests/external/run --install` puts in $SHAPEGATE_CACHE/venv.
Exit status: 0 it is at least 20 times faster and, where pySHACL finishes, finds the same results;
1 it is not, or does not; 2 bad usage.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import harness
from harness import figure
from rdflib import SH, BNode, Graph

LEAST_RATIO = 20
CATALOGUE = "dcat-ap/data/brandenburg-catalog-original-input.ttl"
# The shapes and the data of each run. The queries of 223P read its own classes, so it is among the data too.
RUNS = {
    "dcat-ap-SHACL.ttl": ("dcat-ap/dcat-ap-SHACL.ttl", [CATALOGUE]),
    "handwritten/shapes.ttl": ("dcat-ap/handwritten/shapes.ttl", [CATALOGUE]),
    "223p.ttl": ("s223/223p.ttl", ["s223/223p.ttl", "s223/guideline36-2021-A-2.ttl"]),
}

Results = Counter[tuple[str, ...]]


def timed(command: harness.Command, patience: float | None = None) -> tuple[float, Results]:
    """The seconds that it took, and the focus node, path and component of each result. Blank nodes all look alike."""
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False, timeout=patience)
    seconds = time.perf_counter() - started
    if ":ValidationReport" not in done.stdout:
        sys.exit(f"{command[0]} gave no report: {done.stderr}")
    report = Graph().parse(data=done.stdout, format="turtle")
    results: Results = Counter()
    for result in report.objects(None, SH.result):
        terms = (report.value(result, name) for name in (SH.focusNode, SH.resultPath, SH.sourceConstraintComponent))
        results[tuple("[]" if isinstance(term, BNode) else str(term) for term in terms)] += 1
    return seconds, results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build")
    parser.add_argument("corpus", type=Path, help="the folder that holds shacl/dcat-ap and shacl/s223")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--patience", type=float, default=60, help="seconds that pySHACL may take (default: 60)")
    arguments = parser.parse_args()
    pyshacl = shutil.which("pyshacl")
    if pyshacl is None:
        parser.error("pyshacl is not on PATH; tests/external/requirements.txt names its version")

    folder = arguments.corpus / "shacl"
    rows = [["Shapes", "Results", "shapegate, ms", "pySHACL, ms", "Ratio"]]
    passed = True
    for name, (shapes_name, data_names) in RUNS.items():
        with tempfile.TemporaryDirectory() as scratch:
            # pySHACL takes one file of data.
            shapes, data = folder / shapes_name, Path(scratch) / "data.ttl"
            data.write_bytes(b"\n".join((folder / part).read_bytes() for part in data_names))
            ours = [arguments.binary.resolve(), "validate", "--schema", shapes, "--data", data, "--format", "turtle"]
            theirs = [pyshacl, "--shacl", shapes, "--format", "turtle", data]
            # In turn, so that a busy spell of the machine falls on both.
            try:
                rounds = [(timed(ours), timed(theirs, arguments.patience)) for _ in range(arguments.rounds)]
            except subprocess.TimeoutExpired:
                our_time, found = timed(ours)
                harness.say(f"pySHACL did not finish {name}, so the results are not compared")
                passed &= arguments.patience >= LEAST_RATIO * our_time
                bounds = [f"over {figure(each)}" for each in (arguments.patience * 1000, arguments.patience / our_time)]
                rows.append([name, str(found.total()), figure(our_time * 1000), *bounds])
                continue
        our_time = statistics.median(seconds for (seconds, _), _ in rounds)
        their_time = statistics.median(seconds for _, (seconds, _) in rounds)
        (_, found), (_, expected) = rounds[0]
        for side, only in (("shapegate", found - expected), ("pySHACL", expected - found)):
            for result in only.elements():
                harness.say(f"only {side} finds {' '.join(result)}")
        passed &= found == expected and their_time >= LEAST_RATIO * our_time
        figures = map(figure, (our_time * 1000, their_time * 1000, their_time / our_time))
        rows.append([name, " or ".join(map(str, sorted({found.total(), expected.total()}))), *figures])
    harness.print_table(rows)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
