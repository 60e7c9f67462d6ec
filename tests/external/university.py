"""Checks the 18 university operations through real endpoints: university.py oxigraph|virtuoso|jena|split"""

import contextlib
import os
import subprocess
import sys
import zlib
from pathlib import Path

import servers

UNIVERSITY = Path("benches/university").resolve()
PATIENT = ["--timeout", "300"]
SCRATCH = Path(os.environ["SCRATCH"])


def through_oxigraph(data: Path, stack: contextlib.ExitStack) -> list[str]:
    return ["--endpoint", stack.enter_context(servers.oxigraph([data])) + "/query"]


def through_virtuoso(data: Path, stack: contextlib.ExitStack) -> list[str]:
    return ["--endpoint", stack.enter_context(servers.virtuoso(1000, [data])) + "/sparql", "--graph", "urn:data"]


def through_jena(data: Path, stack: contextlib.ExitStack) -> list[str]:
    dataset = stack.enter_context(servers.jena()) + "/tdb"
    servers.upload(f"{dataset}/data", data)
    return ["--endpoint", f"{dataset}/query"]


def split(data: Path, stack: contextlib.ExitStack) -> list[str]:
    """Deals the statements out to two endpoints, so that neither holds all of any resource, and some are in both."""
    statements = data.read_bytes().splitlines(keepends=True)
    config = ""
    for name, shares in (("left", range(9)), ("right", range(7, 16))):
        part = SCRATCH / f"{name}.nt"
        part.write_bytes(b"".join(line for line in statements if zlib.crc32(line) % 16 in shares))
        config += f'[[service]]\nid = "{name}"\nendpoint = "{stack.enter_context(servers.oxigraph([part]))}/query"\n'
    (SCRATCH / "split.toml").write_text(config)
    return ["--config", str(SCRATCH / "split.toml")]


def main(setting: str) -> int:
    data = SCRATCH / "data.nt"
    with data.open("wb") as file:
        subprocess.run([sys.executable, UNIVERSITY / "generate.py", "1"], stdout=file, check=True)
    settings = {"oxigraph": through_oxigraph, "virtuoso": through_virtuoso, "jena": through_jena, "split": split}
    with contextlib.ExitStack() as stack:
        sources = settings[setting](data, stack)
        url = stack.enter_context(servers.gateway(["--schema", UNIVERSITY / "shapes.ttl", *PATIENT, *sources]))
        return subprocess.run(
            [sys.executable, UNIVERSITY / "race.py", data, url, "--requests", "1"], check=False
        ).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
