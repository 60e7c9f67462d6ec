#!/usr/bin/env python3
"""Races shapegate against PostGraphile over an indexed PostgreSQL, on the 18 operations and six look-ups.

It starts both on 127.0.0.1, PostgreSQL in a throw-away cluster, warms them up, and times them in turn. Every answer is
checked against the data, off the clock. It needs Linux, Node.js, and PostgreSQL with pg_trgm (Debian's `postgresql`).
Exit status: 0 all answers are right; 1 one is wrong, or a server failed; 2 bad usage.
"""

import argparse
import gc
import json
import os
import pwd
import random
import re
import secrets
import shutil
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from bisect import bisect_right
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import harness
from harness import figure

# isort: split
from answer import OPERATIONS, Graph, Json, answer, contact, workload
from race import MAX_REQUESTS, SEED, Server, WrongAnswer, compare

RIVAL = harness.UNIVERSITY / "postgraphile"
LOOKUPS = ("L1", "L2", "L3", "L4", "L5", "L6")
WARM_UP = 1000  # untimed requests per operation: V8 compiles hot code, and PostgreSQL settles on its plans
WARM_UP_SECONDS = 1.5  # an operation's warm-up starts no new round after this
START_SECONDS = 120
SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "shared_buffers": "512MB",  # holds all the data; only the pages in use are resident
    "work_mem": "32MB",
    "seq_page_cost": "0.1",  # every page is in memory; a disk's costs give Q13 a much slower plan
    "random_page_cost": "0.1",
    "jit": "off",  # compiling or starting a worker takes longer than these queries do
    "max_parallel_workers_per_gather": "0",
}


class Cases:
    """Each operation's variables and right answers."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.students = sorted(graph.instances("GraduateStudent") + graph.instances("UndergraduateStudent"))
        self.by_email = sorted(self.students, key=self.email)
        self.people = {self.email(person): person for person in self.students + graph.instances("Professor")}

    def email(self, person: str) -> str:
        return str(self.graph.one(person, "emailAddress"))

    def variables(self, name: str, count: int) -> list[Json]:
        pool: list[Json]
        match name:
            case "L1":
                pool = [{"email": self.email(s)} for s in self.students]
            case "L2":
                pool = [{"email": self.email(p)} for p in self.graph.instances("Professor")]
            case "L3":
                pool = [{"low": low, "high": low + span} for low in range(17, 32) for span in (1, 2, 3)]
            case "L5":
                pool = [{"after": self.email(s)} for s in self.by_email[len(self.by_email) // 2 : -10]]
            case "L4" | "L6":
                pool = [{}]
            case _:
                return workload(self.graph, name, count, SEED)
        random.Random(f"{name} {SEED}").shuffle(pool)
        return [pool[i % len(pool)] for i in range(count)]

    def answer(self, name: str, v: Json) -> Json:
        g = self.graph
        match name:
            case "L1":
                return {"Student": [g.pick(self.people[v["email"]], "_id", "emailAddress", "telephone", "age")]}
            case "L2":
                return {"Student": [contact(g, s) for s in g.all(self.people[v["email"]], "^advisor")]}
            case "L3":
                found = (s for s in self.students if v["low"] <= g.one(s, "age") <= v["high"])
                return {"Student": [g.pick(s, "_id", "emailAddress", "age") for s in islice(found, 10)]}
            case "L4" | "L5":
                start = bisect_right(self.by_email, v.get("after", ""), key=self.email)
                return {"Student": [contact(g, s) for s in self.by_email[start : start + 10]]}
            case "L6":
                return {"Student_aggregate": {"count": len(self.students)}}
        return answer(g, name, v)


def reshape(name: str, data: Any) -> Any:
    """PostGraphile's answer in shapegate's shape, where aliases cannot give it."""
    match name, data:
        case "Q16", {"University_by_id": {"alumniAgesList": [ages]}}:
            return {"University_by_id": {"alumni_aggregate": {key: {"age": age} for key, age in ages.items()}}}
        case "Q17", {"Department_by_id": {"faculty": faculty, "students": students}}:
            for person in faculty + students:
                person["__typename"] = person.pop("kind")
        case "L1", {"Student": student}:
            return {"Student": [student]}
    return data


def documents(*paths: Path) -> dict[str, str]:
    text = "\n".join(path.read_text(encoding="utf-8") for path in paths)
    return {match[1]: match[0] for match in re.finditer(r"^query (\w+).*?^}", text, re.M | re.S)}


@dataclass
class Side:
    name: str
    server: Server
    documents: dict[str, str]
    reshape: Callable[[str, Any], Any]
    load_seconds: dict[str, float]
    pids: dict[str, int]

    def time(self, operation: str, variables: Json, expected: Json) -> float:
        body = {"query": self.documents[operation], "operationName": operation, "variables": variables}
        try:
            ms, data = self.server.ask(json.dumps(body).encode())
            compare(expected, self.reshape(operation, data))
        except WrongAnswer as error:
            raise WrongAnswer(f"{operation} is wrong at {self.name} with {json.dumps(variables)}: {error}") from error
        return ms


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def spawn(stack: ExitStack, command: list[Any], ready: Callable[[], bool], **options: Any) -> int:
    """Start a server that stops with the stack, wait until it is ready, and give its process id."""
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, **options)

    def stop() -> None:
        process.send_signal(signal.SIGINT)  # PostgreSQL's fast shutdown, which ends its children too
        with suppress(subprocess.TimeoutExpired):
            process.wait(30)
        process.kill()
        process.wait()

    stack.callback(stop)
    deadline = time.monotonic() + START_SECONDS
    while not ready():
        if process.poll() is not None or time.monotonic() > deadline:
            raise ChildProcessError(f"{command[0]} did not start")
        time.sleep(0.01)
    return process.pid


def answers(server: Server) -> bool:
    with suppress(WrongAnswer):
        return bool(server.ask(b'{"query": "{ __typename }"}'))
    return False


def start_shapegate(stack: ExitStack, binary: Path, data: Path) -> Side:
    address = f"127.0.0.1:{free_port()}"
    server, began = Server(f"http://{address}"), time.monotonic()
    pid = spawn(
        stack,
        [
            binary.resolve(),
            "serve",
            "--schema",
            harness.SHAPES,
            "--data",
            data,
            "--bind",
            address,
            "--log-level",
            "error",
        ],
        lambda: answers(server),
    )
    return Side(
        "shapegate",
        server,
        documents(harness.UNIVERSITY / "queries.graphql", RIVAL / "lookups.graphql"),
        lambda _, same: same,
        {"read the file": time.monotonic() - began},
        {"shapegate": pid},
    )


def start_postgres(stack: ExitStack, programs: Path) -> tuple[int, dict[str, str]]:
    """The process id of a new, empty cluster, and the environment that leads a client to it."""
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="university-pg-")))
    env = {key: value for key, value in os.environ.items() if not key.startswith("PG")} | {
        "PGHOST": "127.0.0.1",
        "PGPORT": str(free_port()),
        "PGDATABASE": "postgres",
        "PGUSER": "race",
        "PGPASSWORD": secrets.token_hex(),
    }
    (folder / "password").write_text(env["PGPASSWORD"], encoding="utf-8")
    options: Json = {"cwd": folder, "env": env}
    if os.geteuid() == 0:  # PostgreSQL refuses to run as root
        nobody = pwd.getpwnam("nobody")
        options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        for path in (folder, folder / "password"):
            os.chown(path, nobody.pw_uid, nobody.pw_gid)
    subprocess.run(
        [
            programs / "initdb",
            "-D",
            "data",
            "-U",
            "race",
            "--auth=scram-sha-256",
            "--pwfile=password",
            "--locale=C",
            "--encoding=UTF8",
            "--no-sync",
        ],
        check=True,
        stdout=subprocess.DEVNULL,
        **options,
    )
    settings = [f"--{key}={value}" for key, value in SETTINGS.items()]
    pid = spawn(
        stack,
        [programs / "postgres", "-D", "data", "--log_min_messages=panic", *settings],
        lambda: subprocess.call([programs / "pg_isready", "-q"], env=env) == 0,
        **options,
    )
    return pid, env


def start_postgraphile(stack: ExitStack, programs: Path, data: Path) -> Side:
    _, script = harness.install_node_server("postgraphile", "server.mjs")
    seconds: dict[str, float] = {}
    began = time.monotonic()

    def lap(step: str) -> None:
        seconds[step] = time.monotonic() - began - sum(seconds.values())

    sql = subprocess.run([sys.executable, RIVAL / "to_sql.py", data], check=True, stdout=subprocess.PIPE).stdout
    lap("convert in Python")
    postgres, env = start_postgres(stack, programs)
    subprocess.run([programs / "psql", "-Xq", "-v", "ON_ERROR_STOP=1"], input=sql, env=env, check=True)
    lap("create, copy and index")
    port = free_port()
    server = Server(f"http://127.0.0.1:{port}")
    env |= {"NODE_ENV": "production"}
    young_heap = "--max-semi-space-size=64"  # fewer collections during the large answers
    node = spawn(stack, ["node", young_heap, script, str(port)], lambda: answers(server), env=env)
    lap("start Node")
    return Side(
        "PostGraphile",
        server,
        documents(RIVAL / "queries.graphql"),
        reshape,
        seconds,
        {"Node": node, "PostgreSQL": postgres},
    )


def postgres_programs() -> Path | None:
    """The folder of PostgreSQL's programs: by PATH, or else the newest of Debian's."""
    if initdb := shutil.which("initdb"):
        return Path(initdb).resolve().parent
    found = (path.parent for path in Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return max(found, key=lambda folder: float(folder.parent.name), default=None)


def memory_mib(pid: int) -> float:
    """The proportional set size of a process and its children, which counts shared buffers once."""
    kib = 0
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(FileNotFoundError, ProcessLookupError):
            parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
            if str(pid) in (process.name, parent):
                kib += sum(map(int, re.findall(r"^Pss: +(\d+)", (process / "smaps_rollup").read_text(), re.M)))
    return kib / 1024


def run(cases: Cases, sides: list[Side], name: str, rounds: list[Json], seconds: float = float("inf")) -> list[float]:
    """Send each variable set to each side, check the answers, and give each side's median time."""
    times: dict[str, list[float]] = {side.name: [] for side in sides}
    deadline = time.monotonic() + seconds
    for turn, variables in enumerate(rounds):
        expected = cases.answer(name, variables)
        for side in reversed(sides) if turn % 2 else sides:
            times[side.name].append(side.time(name, variables, expected))
        if time.monotonic() > deadline:
            break
    return [statistics.median(series) for series in times.values()]


def race(cases: Cases, sides: list[Side], requests: int) -> None:
    rounds = {name: cases.variables(name, requests + WARM_UP) for name in (*OPERATIONS, *LOOKUPS)}
    for name, variables in rounds.items():
        for side in sides:  # one at a time, so that a slow side does not cut the other's warm-up short
            run(cases, [side], name, variables[requests:], WARM_UP_SECONDS)
    times = {name: run(cases, sides, name, variables[:requests]) for name, variables in rounds.items()}
    lead = {name: theirs / ours for name, (ours, theirs) in times.items()}
    times["geometric mean"] = [statistics.geometric_mean(column) for column in zip(*times.values(), strict=True)]
    rows = [[name, *map(figure, (ours, theirs, theirs / ours))] for name, (ours, theirs) in times.items()]
    harness.print_table([["", "shapegate", "PostGraphile", "times faster"], *rows])
    for side in sides:
        steps = ", ".join(f"{step} {seconds:.2f}" for step, seconds in side.load_seconds.items())
        sizes = {program: memory_mib(pid) for program, pid in side.pids.items()}
        parts = ", ".join(f"{program} {mib:.0f}" for program, mib in sizes.items())
        print(
            f"{side.name}: load {sum(side.load_seconds.values()):.2f} s ({steps}); "
            f"memory {sum(sizes.values()):.0f} MiB ({parts})"
        )
    worst = min(lead, key=lead.__getitem__)
    print(f"The worst operation is {worst}: {figure(lead[worst])} times faster.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", metavar="BINARY", type=Path)
    parser.add_argument("--scale", type=int, default=10, help="of the data; 10 is 1.3 million triples")
    parser.add_argument("--requests", metavar="N", type=int, default=40, help="timed, per operation and server")
    args = parser.parse_args()
    programs = postgres_programs()
    if not args.binary.is_file():
        parser.error(f"no such file: {args.binary}")
    if not 1 <= args.requests <= MAX_REQUESTS:
        parser.error(f"--requests takes 1 to {MAX_REQUESTS}")
    if programs is None:
        parser.error("PostgreSQL's initdb is not installed")

    data = harness.data_file(args.scale)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that the servers are stopped
    gc.disable()  # a collection would land on some server's clock
    try:
        with ExitStack() as stack:
            sides = [start_shapegate(stack, args.binary, data), start_postgraphile(stack, programs, data)]
            race(Cases(Graph(str(data))), sides, args.requests)
    except (WrongAnswer, OSError, subprocess.CalledProcessError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
