"""Runs a Rust test that `cargo test` leaves out because it needs an outside program."""

import contextlib
import os
import subprocess
from pathlib import Path

import servers


def run(test: str, engine: str, row_cap: int, variables: dict[str, str]) -> int:
    """Gives an exit status. Virtuoso and Jena are slow to start, so one server is started here for the whole test."""
    with contextlib.ExitStack() as stack:
        environment = {**os.environ, **variables}
        if engine in ("virtuoso", "jena"):
            url = stack.enter_context(servers.virtuoso(row_cap) if engine == "virtuoso" else servers.jena())
            environment[engine.upper()] = url.removeprefix("http://")
        command = [
            "cargo",
            "test",
            "--locked",
            "--test",
            "integration",
            "--",
            "--ignored",
            "--nocapture",
            "--exact",
            test,
        ]
        root = Path(__file__).resolve().parents[2]
        done = subprocess.run(command, cwd=root, env=environment, stdout=subprocess.PIPE, text=True, check=False)
    print(done.stdout)
    # Cargo also succeeds when no test has the name.
    return 0 if "ok. 1 passed" in done.stdout else 1
