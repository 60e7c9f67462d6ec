#!/usr/bin/env python3
"""Start-up time and memory over a big vocabulary: startup.py BINARY CORPUS_DIR [--runs N]

It times `shapegate query` from launch to exit, so each figure holds reading the files, building the schema and the
first answer. The runs of all commands take turns, and each command's best is kept. Exit status 1: a target is missed.

- schema.org over its own examples, beside loading the same two files into Oxigraph in memory.
- A generated vocabulary, beside one with ten times its fields.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from harness import CACHE, Command, figure, print_table, say

PYOXIGRAPH = "pyoxigraph==0.5.13"
MOST_TIMES_THE_LOAD = 20
MOST_MIB = 500
# "About ten times", with room for noise and for caches that the larger one outgrows.
MOST_GROWTH = 15
SMALL_CLASSES = 200
FIELDS_PER_LEVEL = 12
FAMILY = 20
# Timed inside the process, so that starting Python does not count for Oxigraph's side.
LOAD = """
import sys, time, pyoxigraph
started, cpu_started, store = time.perf_counter(), time.process_time(), pyoxigraph.Store()
for path in sys.argv[1:]:
    store.bulk_load(path=path, lenient=True)
print(time.perf_counter() - started, time.process_time() - cpu_started)
"""


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    mebibytes: float
    output: bytes


def install_pyoxigraph() -> Path:
    """A Python that has Oxigraph's own library, whose command can load only into a store on disk."""
    environment = CACHE / PYOXIGRAPH.replace("==", "-")
    if not (environment / "installed").exists():
        say(f"installing {PYOXIGRAPH} in {environment}")
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([environment / "bin" / "pip", "install", "--quiet", PYOXIGRAPH], stdout=sys.stderr, check=True)
        (environment / "installed").touch()
    return environment / "bin" / "python"


def run(command: Command) -> Run:
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return Run(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def answer(command: Command) -> Run:
    done = run(command)
    if not all(json.loads(done.output)["data"].values()):
        sys.exit(f"an empty answer: {' '.join(map(str, command))}")
    return done


def best(runs: list[Run]) -> Run:
    seconds, cpu_seconds = min(each.seconds for each in runs), min(each.cpu_seconds for each in runs)
    return Run(seconds, cpu_seconds, max(each.mebibytes for each in runs), b"")


def vocabulary(folder: Path, classes: int) -> Path:
    """Families of a parent and its subclasses, each with fields of its own; half of the fields are links."""
    lines = [
        "@prefix ex: <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .",
        "ex:first a ex:C1 .",
    ]
    for number in range(classes):
        lines.append(f"ex:C{number} rdfs:subClassOf ex:C{number - number % FAMILY} .")
        for field in range(FIELDS_PER_LEVEL):
            target = f"ex:C{(number * 7 + field) % classes}" if field % 2 else "rdfs:Literal"
            lines.append(
                f"ex:p{number}_{field} rdfs:domain ex:C{number} ; rdfs:range {target} ; rdfs:label 'A field' ."
            )
    path = folder / f"{classes}.ttl"
    path.write_text("\n".join(lines))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    binary, folder = arguments.binary.resolve(), arguments.corpus / "rdfs" / "schemaorg"
    schema, data = folder / "schemaorg-current-http.ttl", folder / "derived" / "examples.nt"
    python = install_pyoxigraph()

    query = "{ schema_Person(limit: 10) { schema_name } }"
    runs: list[list[Run]] = [[], [], [], []]
    with tempfile.TemporaryDirectory() as scratch:
        generated = [vocabulary(Path(scratch), classes) for classes in (SMALL_CLASSES, 10 * SMALL_CLASSES)]
        for _ in range(arguments.runs):
            loaded = run([python, "-c", LOAD, schema, data])
            seconds, cpu_seconds = map(float, loaded.output.split())
            runs[0].append(Run(seconds, cpu_seconds, loaded.mebibytes, b""))
            runs[1].append(answer([binary, "query", "--schema", schema, "--data", data, "-e", query]))
            for each, file in zip(runs[2:], generated, strict=True):
                sources: Command = ["--schema", file, "--data", file, "--publish", "all"]
                each.append(answer([binary, "query", *sources, "-e", "{ ex_C0 { _id } }"]))

    load, ours, small, large = map(best, runs)
    names = ["Oxigraph loads schema.org", "shapegate answers over it", f"{SMALL_CLASSES} classes", "Ten times that"]
    measured = [(each.seconds * 1000, each.cpu_seconds * 1000, each.mebibytes) for each in (load, ours, small, large)]
    figures = [map(figure, row) for row in measured]
    rows = [[name, *row] for name, row in zip(names, figures, strict=True)]
    print_table([["", "ms", "CPU ms", "Peak MiB"], *rows])
    targets = [
        ("schema.org: times Oxigraph's load", ours.seconds / load.seconds, MOST_TIMES_THE_LOAD),
        ("schema.org: peak MiB", ours.mebibytes, MOST_MIB),
        ("Ten times the fields: times the CPU time", large.cpu_seconds / small.cpu_seconds, MOST_GROWTH),
        ("Ten times the fields: times the memory", large.mebibytes / small.mebibytes, MOST_GROWTH),
    ]
    print_table([["", "Measured", "At most"], *([name, figure(value), str(most)] for name, value, most in targets)])
    sys.exit(any(value > most for _, value, most in targets))


if __name__ == "__main__":
    main()
