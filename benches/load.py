#!/usr/bin/env python3
"""Keeps many clients busy on loopback while the server reloads its files: load.py BINARY [--seconds N] [--clients N]

The data is rewritten twice a second, and every fifth version is broken. Each answer must be the whole of one good
version, never an older one than that client has seen. Exit status 1: a wrong or lost answer, too few reloads,
or memory that keeps growing. Memory is read from /proc, so this runs on Linux.
"""

import argparse
import asyncio
import json
import random
import re
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

ITEMS = 5000
PAGE = 20
REWRITE_SECONDS = 0.5
# The peak of the run's last third may be this many times that of its middle third.
ALLOWED_GROWTH = 1.2
PREFIXES = "@prefix ex: <http://example.org/> . @prefix sh: <http://www.w3.org/ns/shacl#> .\n"
SHAPES = """ex:Item a sh:NodeShape ; sh:targetClass ex:Item ; sh:property
  [ sh:path ex:version ; sh:datatype <http://www.w3.org/2001/XMLSchema#int> ; sh:maxCount 1 ],
  [ sh:path ex:next ; sh:class ex:Item ; sh:maxCount 1 ] ."""
QUERY = f"query ($offset: Int) {{ Item(offset: $offset, limit: {PAGE}) {{ _id version next {{ _id version }} }} }}"


@dataclass
class Tally:
    seconds: list[float] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    versions: set[int] = field(default_factory=set)
    mebibytes: list[float] = field(default_factory=list)


def iri(number: int) -> str:
    return f"http://example.org/item{number % ITEMS:05}"


def is_broken(version: int) -> bool:
    return version % 5 == 4


def write_data(folder: Path, version: int) -> None:
    items = "".join(f"<{iri(i)}> a ex:Item ; ex:version {version} ; ex:next <{iri(i + 1)}> .\n" for i in range(ITEMS))
    (folder / "new").write_text(PREFIXES + items + ("not Turtle" if is_broken(version) else ""))
    (folder / "new").replace(folder / "data.ttl")


def checked_version(content: bytes, offset: int) -> int:
    response = json.loads(content)
    version: int = response["data"]["Item"][0]["version"]
    items = [
        {"_id": iri(i), "version": version, "next": {"_id": iri(i + 1), "version": version}}
        for i in range(offset, offset + PAGE)
    ]
    if response != {"data": {"Item": items}} or is_broken(version):
        raise ValueError(f"a wrong answer: {content[:300]!r}")
    return version


async def client(port: int, seed: int, end: float, tally: Tally) -> None:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    offsets, newest = random.Random(seed), 0
    try:
        while (start := time.monotonic()) < end:
            offset = offsets.randrange(ITEMS - PAGE)
            body = json.dumps({"query": QUERY, "variables": {"offset": offset}})
            head = "POST /graphql HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
            writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())
            reply = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), 60)
            length = re.search(rb"content-length: (\d+)", reply, re.IGNORECASE)
            if not reply.startswith(b"HTTP/1.1 200") or not length:
                raise ValueError(f"a refusal: {reply!r}")
            version = checked_version(await reader.readexactly(int(length[1])), offset)
            if version < newest:
                raise ValueError(f"version {version} after version {newest}")
            newest = version
            tally.versions.add(version)
            tally.seconds.append(time.monotonic() - start)
    except (OSError, EOFError, ValueError, LookupError, TypeError) as error:
        tally.faults.append(repr(error))
    finally:
        writer.close()


async def rewrite(folder: Path, pid: int, end: float, tally: Tally) -> None:
    while time.monotonic() < end:
        await asyncio.sleep(REWRITE_SECONDS)
        resident = Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0]
        tally.mebibytes.append(int(resident) / 1024)
        write_data(folder, len(tally.mebibytes))


async def run(binary: Path, folder: Path, seconds: float, clients: int) -> Tally:
    (folder / "shapes.ttl").write_text(PREFIXES + SHAPES)
    write_data(folder, 0)
    flags = ["serve", "--schema", "shapes.ttl", "--data", "data.ttl", "--watch", "--bind", "127.0.0.1:0"]
    pipe, nowhere = asyncio.subprocess.PIPE, asyncio.subprocess.DEVNULL
    server = await asyncio.create_subprocess_exec(binary, *flags, cwd=folder, stdout=pipe, stderr=nowhere)
    try:
        assert server.stdout
        port = int((await server.stdout.readline()).rpartition(b":")[2])
        tally, end = Tally(), time.monotonic() + seconds
        busy = [client(port, seed, end, tally) for seed in range(clients)]
        await asyncio.gather(rewrite(folder, server.pid, end, tally), *busy)
    finally:
        server.terminate()
    if status := await server.wait():
        tally.faults.append(f"the server's exit status is {status}")
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--clients", type=int, default=64)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tally = asyncio.run(run(args.binary.resolve(), Path(folder), args.seconds, args.clients))

    third = len(tally.mebibytes) // 3
    first, middle, last = (max(tally.mebibytes[i * third : (i + 1) * third]) for i in range(3))
    print(f"{len(tally.seconds)} right answers from {len(tally.versions)} versions; {len(tally.faults)} wrong or lost")
    if len(tally.seconds) > 1:
        percentiles = statistics.quantiles(tally.seconds, n=100)
        print(f"median {percentiles[49] * 1000:.1f} ms, 99th percentile {percentiles[98] * 1000:.1f} ms")
    print(f"peak memory in each third of the run: {first:.0f}, {middle:.0f}, {last:.0f} MiB")
    if len(tally.versions) < 3:
        tally.faults.append("the server hardly reloaded")
    if last > ALLOWED_GROWTH * middle:
        tally.faults.append("memory does not level off")
    for fault in tally.faults[:10]:
        print(fault, file=sys.stderr)
    return 1 if tally.faults else 0


if __name__ == "__main__":
    sys.exit(main())
