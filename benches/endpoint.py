#!/usr/bin/env python3
"""Races shapegate against the hand-written server, both in front of one Oxigraph server that holds the data in memory.

It prints the time of each operation and the SPARQL requests that it costs. Those are counted in a pass of their own,
through a proxy that would distort the times. Every answer is checked.
Exit status: 0 shapegate is 1.5 times faster in the geometric mean, and 0.9 times on each operation; 1 it is not, or an
answer is wrong; 2 bad usage.
"""

import argparse
import contextlib
import gc
import http.client
import http.server
import socket
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import harness
from harness import figure, say

# isort: split
import race
from answer import OPERATIONS, Graph, workload

COUNTED_REQUESTS = 3
LEAST_MEAN_RATIO = 1.5
LEAST_RATIO = 0.9


@contextlib.contextmanager
def oxigraph(data: Path) -> Iterator[int]:
    """Yields its port."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port: int = probe.getsockname()[1]
    command = [str(harness.install_oxigraph()), "serve", "--bind", f"127.0.0.1:{port}"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.05)
            say(f"loading {data.name} into Oxigraph's server")
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
                headers = {"Content-Type": "application/n-triples"}
                connection.request("POST", "/store?default&no_transaction", data.read_bytes(), headers)
                if (response := connection.getresponse()).status >= 300:
                    sys.exit(f"Oxigraph refused the data: {response.read().decode()}")
            yield port
        finally:
            process.kill()


@contextlib.contextmanager
def counting_proxy(port: int, seen: list[str]) -> Iterator[int]:
    """Passes each POST on to `port`, and notes it in `seen`. Yields its own port."""

    class Forward(http.server.BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            seen.append(self.path)
            headers = {name: self.headers[name] for name in ("Content-Type", "Accept")}
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
                connection.request("POST", self.path, self.rfile.read(int(self.headers["Content-Length"])), headers)
                response = connection.getresponse()
                content = response.read()
            self.send_response_only(response.status)
            self.send_header("Content-Type", response.headers["Content-Type"])
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    class Proxy(http.server.ThreadingHTTPServer):
        request_queue_size = 128

    with Proxy(("127.0.0.1", 0), Forward) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield proxy.server_port
        finally:
            proxy.shutdown()


@contextlib.contextmanager
def rivals(binary: Path, port: int) -> Iterator[list[race.Server]]:
    url = f"http://127.0.0.1:{port}/query"
    commands = (harness.shapegate(binary, "--endpoint", url), [*harness.install_baseline(), "--endpoint", url, "0"])
    with contextlib.ExitStack() as stack:
        yield [race.Server(stack.enter_context(harness.serving(command)).url) for command in commands]


def requests_sent(binary: Path, port: int, graph: Graph, names: list[str]) -> dict[str, list[float]]:
    """For each operation, the mean number that each rival sends."""
    seen: list[str] = []
    counts: dict[str, list[float]] = {name: [] for name in names}
    with counting_proxy(port, seen) as proxy, rivals(binary, proxy) as servers:
        for name in names:
            for server in servers:
                seen.clear()
                rounds = workload(graph, name, COUNTED_REQUESTS, race.SEED)
                [times] = race.run(graph, [server], name, race.documents()[name], rounds)
                counts[name].append(len(seen) / len(times))
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path, help="a release build of shapegate")
    parser.add_argument("--scale", type=int, default=10, help="universities (default: 10)")
    parser.add_argument("--requests", type=int, default=20, help="timed, per operation and server (default: 20)")
    parser.add_argument("--only", metavar="Q1,Q2", default=",".join(OPERATIONS))
    args = parser.parse_args()
    names = args.only.split(",")
    if min(args.scale, args.requests) <= 0 or not set(names) <= OPERATIONS.keys():
        parser.error("each number must be above 0, and --only takes names from Q1 to Q18")

    gc.disable()  # a collection would land on some server's clock
    data = harness.data_file(args.scale)
    graph = Graph(str(data))
    with oxigraph(data) as port:
        with rivals(args.binary, port) as servers:
            results, wrong = race.race(graph, servers, names, args.requests)
        counts = requests_sent(args.binary, port, graph, list(results))
    for name, fault in wrong.items():
        say(f"{name} is wrong at {fault}")
    if not results:
        return 1

    print(f"Medians in ms and mean SPARQL requests, on {harness.count_triples(data):,} triples.\n")
    rows = [["", "shapegate", "baseline", "times faster", "shapegate's requests", "baseline's requests"]]
    for name, result in results.items():
        ours, theirs = result.median_ms
        rows.append([name, *map(figure, (ours, theirs, theirs / ours)), *(f"{count:.1f}" for count in counts[name])])
    ours, theirs = (statistics.geometric_mean(each.median_ms[side] for each in results.values()) for side in (0, 1))
    harness.print_table([*rows, ["geometric mean", *map(figure, (ours, theirs, theirs / ours)), "", ""]])
    worst = min(each.median_ms[1] / each.median_ms[0] for each in results.values())
    return 1 if wrong or theirs / ours < LEAST_MEAN_RATIO or worst < LEAST_RATIO else 0


if __name__ == "__main__":
    sys.exit(main())
