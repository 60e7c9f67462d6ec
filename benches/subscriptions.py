#!/usr/bin/env python3
"""Times subscriptions over WebSockets on loopback, each to a ticket of its own.

First, one write each second changes every ticket, and each subscription's delay is the time from sending that write
to receiving its new answer. Then, with all of them idle, a write to another ticket is timed against a server with none.

Exit status: 0 the mean delay is under a second, and idle subscriptions at most double a write's cost; 1 not so;
2 bad usage.
"""

import argparse
import asyncio
import contextlib
import http.client
import json
import re
import resource
import statistics
import struct
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import harness
from harness import figure, say

MOST_DELAY = 1.0
MOST_GROWTH = 2
PATIENCE = 120
EX = "http://example.org/"
SCHEMA = "type Ticket { title: String  round: Int  live: Boolean }"
SUBSCRIPTION = "subscription($id: ID!) { Ticket_by_id(_id: $id) { _id title round } }"
CHANGE_ALL = "mutation($n: Int) { update_Ticket_many(where: {live: {eq: true}}, set: {round: $n}) { __typename } }"
CHANGE_OTHER = f'mutation($n: Int) {{ update_Ticket(_id: "{EX}other", set: {{round: $n}}) {{ round }} }}'
HANDSHAKE = (
    "GET /graphql HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
    "Sec-WebSocket-Protocol: graphql-transport-ws\r\n\r\n"
)
ROUND = re.compile(rb'"round":(\d+)')


class Writer:
    def __init__(self, url: str) -> None:
        self.connection = http.client.HTTPConnection(urlsplit(url).netloc)

    def write(self, mutation: str, number: int) -> float:
        """The seconds that it took."""
        start, body = time.perf_counter(), json.dumps({"query": mutation, "variables": {"n": number}})
        self.connection.request("POST", "/graphql", body, {"Content-Type": "application/json"})
        answer = self.connection.getresponse().read()
        if b'"errors"' in answer:
            sys.exit(answer.decode())
        return time.perf_counter() - start


class Arrivals:
    """When the answers of each round came. One that skips a round counts for that round too."""

    def __init__(self, rounds: int) -> None:
        self.times: list[list[float]] = [[] for _ in range(rounds + 1)]

    async def wait(self, number: int, count: int) -> None:
        async with asyncio.timeout(PATIENCE):
            while len(self.times[number]) < count:
                await asyncio.sleep(0.05)


def frame(message: object) -> bytes:
    """A text frame, masked with zeros."""
    payload = json.dumps(message).encode()
    length = bytes([0x80 | len(payload)]) if len(payload) < 126 else struct.pack("!BH", 0x80 | 126, len(payload))
    return b"\x81" + length + bytes(4) + payload


async def receive(reader: asyncio.StreamReader) -> bytes:
    _, length = await reader.readexactly(2)
    return await reader.readexactly(length if length < 126 else int.from_bytes(await reader.readexactly(2)))


async def listen(port: int, tickets: range, arrivals: Arrivals, connecting: asyncio.Semaphore) -> None:
    async with connecting:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(HANDSHAKE.encode())
        await reader.readuntil(b"\r\n\r\n")
    writer.write(frame({"type": "connection_init"}))
    await receive(reader)
    for ticket in tickets:
        payload = {"query": SUBSCRIPTION, "variables": {"id": f"{EX}t{ticket}"}}
        writer.write(frame({"type": "subscribe", "id": str(ticket), "payload": payload}))
    next_rounds: dict[bytes, int] = {}
    with contextlib.closing(writer):
        while True:
            message = await receive(reader)
            if found := ROUND.search(message):
                subscription, reached = message.partition(b",")[0], int(found[1])
                for number in range(next_rounds.get(subscription, 0), reached + 1):
                    arrivals.times[number].append(time.perf_counter())
                next_rounds[subscription] = reached + 1
            elif message:
                sys.exit(message.decode(errors="replace"))


async def measure(busy: harness.Running, quiet: harness.Running, count: int, sockets: int, rounds: int) -> bool:
    arrivals, port, connecting = Arrivals(rounds), urlsplit(busy.url).port or 0, asyncio.Semaphore(256)
    shares = [range(first, count, sockets) for first in range(sockets)]
    listeners = [asyncio.create_task(listen(port, share, arrivals, connecting)) for share in shares]
    await arrivals.wait(0, count)

    say(f"{count} subscriptions on {sockets} sockets have their first answers")
    writer, sent, took = Writer(busy.url), [time.perf_counter()], []
    for number in range(1, rounds + 1):
        # A write that starts late counts from when it was due.
        sent.append(sent[0] + number)
        await asyncio.sleep(sent[number] - time.perf_counter())
        took.append(await asyncio.to_thread(writer.write, CHANGE_ALL, number))
    await arrivals.wait(rounds, count)
    delays = [came - sent[number] for number in range(1, rounds + 1) for came in arrivals.times[number]]

    # The other server gets the same writes first, so that the two differ in their subscriptions only.
    writers = [writer, Writer(quiet.url)]
    for number in range(1, rounds + 1):
        writers[1].write(CHANGE_ALL, number)
    cpu = [server.cpu_seconds() for server in (busy, quiet)]
    pairs = [[each.write(CHANGE_OTHER, number) for each in writers] for number in range(2000)]
    cpu = [server.cpu_seconds() - before for server, before in zip((busy, quiet), cpu, strict=True)]
    with_idle, with_none = (statistics.median(times) for times in zip(*pairs, strict=True))

    harness.print_table([
        ["Measure", "Result"],
        ["Mean delay, from sending the write", f"{figure(statistics.mean(delays) * 1000)} ms"],
        ["99th percentile", f"{figure(statistics.quantiles(delays, n=100)[-1] * 1000)} ms"],
        ["Of which the write itself", f"{figure(statistics.mean(took) * 1000)} ms"],
        ["Another write, with idle subscriptions over none", f"{figure(with_idle / with_none)} times"],
        ["Its CPU time, likewise", f"{figure(cpu[0] / cpu[1])} times"],
        ["Memory for each subscription", f"{figure((busy.resident_mib() - quiet.resident_mib()) * 1024 / count)} KiB"],
    ])
    for listener in listeners:
        listener.cancel()
    return statistics.mean(delays) < MOST_DELAY and with_idle <= MOST_GROWTH * with_none


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--subscriptions", type=int, default=10_000)
    parser.add_argument("--sockets", type=int, help="default: one for each subscription")
    parser.add_argument("--rounds", type=int, default=10)
    options = parser.parse_args()
    count: int = options.subscriptions
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    with tempfile.TemporaryDirectory() as folder:
        schema, data = Path(folder, "schema.graphql"), Path(folder, "data.ttl")
        schema.write_text(SCHEMA)
        tickets = (f':t{n} a :Ticket ; :title "Ticket {n}" ; :round 0 ; :live true .\n' for n in range(count))
        data.write_text(f"PREFIX : <{EX}>\n:other a :Ticket .\n" + "".join(tickets))
        command: harness.Command = [
            *(options.binary.resolve(), "serve", "--bind", "127.0.0.1:0", "--schema", schema, "--data", data),
            *("--base", EX, "--mutations", "--subscriptions", "--max-subscriptions", str(count)),
            *("--client-timeout", str(PATIENCE), "--log-level", "error"),
        ]
        with harness.serving(command) as busy, harness.serving(command) as quiet:
            return 0 if asyncio.run(measure(busy, quiet, count, options.sockets or count, options.rounds)) else 1


if __name__ == "__main__":
    sys.exit(main())
