#!/usr/bin/env python3
"""Times three costly kinds of filter through Oxigraph's server, against SPARQL written by hand for the same answer.

Text matches in any language and datatype, so the hand-written query must too. The last column is a look-up of plain
strings alone, which uses the engine's index but misses the other values.
Exit status: 0 each takes at most three times as long as by hand; 1 one does not, or an answer is wrong.
"""

import argparse
import contextlib
import http.client
import json
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import harness
from endpoint import oxigraph
from harness import figure

# isort: split
import race

MOST_TIMES = 3
IS_STUDENT = "FILTER EXISTS { ?o a ?class FILTER(?class IN (:GraduateStudent, :UndergraduateStudent)) }"


@dataclass
class Filter:
    name: str
    where: str
    by_hand: str
    look_up: str | None = None


def filters(data: Path) -> list[Filter]:
    with data.open() as lines:
        emails = [json.dumps(line.split('"')[1]) for line in lines if "#emailAddress" in line and "graduate" in line]
    many = " ".join(emails[:: len(emails) // 500][:500])
    return [
        Filter(
            "`eq` on text",
            f"{{emailAddress: {{eq: {emails[0]}}}}}",
            f"{{ SELECT ?o {{ ?o :emailAddress ?v FILTER(STR(?v) = {emails[0]}) }} GROUP BY ?o }}",
            f"?o :emailAddress {emails[0]}",
        ),
        Filter(
            "`in` with 500 texts",
            f"{{emailAddress: {{in: [{many}]}}}}",
            f'{{ SELECT ?o {{ VALUES ?t {{ {many} }} {{ ?o :emailAddress ?v BIND(COALESCE(STR(?v), "") AS ?t) }} }}'
            " GROUP BY ?o }",
            f"VALUES ?v {{ {many} }} ?o :emailAddress ?v",
        ),
        Filter(
            "through two links",
            "{memberOf: {students: {age: {gt: 90}}}}",
            "{ SELECT DISTINCT ?d { { ?s :age ?a FILTER(?a > 90) } LATERAL { ?s :memberOf ?d } } }"
            " LATERAL { ?o :memberOf ?d }",
        ),
    ]


def by_sparql(connection: http.client.HTTPConnection, pattern: str) -> set[str]:
    query = f"PREFIX : <http://example.org/univ#> SELECT DISTINCT ?o {{ {pattern} {IS_STUDENT} }}"
    headers = {"Content-Type": "application/sparql-query", "Accept": "text/tab-separated-values"}
    connection.request("POST", "/query", query.encode(), headers)
    return {line[1:-1] for line in connection.getresponse().read().decode().splitlines()[1:]}


def by_graphql(server: race.Server, where: str) -> set[str]:
    _, _, body = server.post(json.dumps({"query": f"{{ Student(where: {where}) {{ _id }} }}"}).encode())
    return {student["_id"] for student in json.loads(body)["data"]["Student"]}


def median_ms(ask: Callable[[], set[str]], requests: int) -> float:
    times = []
    for _ in range(requests):
        start = time.perf_counter()
        ask()
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path, help="a release build of shapegate")
    parser.add_argument("--scale", type=int, default=1, help="universities (default: 1)")
    parser.add_argument("--requests", type=int, default=20, help="timed, per filter and way (default: 20)")
    args = parser.parse_args()

    data, holds = harness.data_file(args.scale), True
    rows = [["", "shapegate", "by hand", "times as long", "plain strings only"]]
    with contextlib.ExitStack() as stack:
        port = stack.enter_context(oxigraph(data))
        command = harness.shapegate(args.binary, "--endpoint", f"http://127.0.0.1:{port}/query")
        server = race.Server(stack.enter_context(harness.serving(command)).url)
        engine = stack.enter_context(contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)))
        for each in filters(data):
            ways = [partial(by_graphql, server, each.where), partial(by_sparql, engine, each.by_hand)]
            if ways[0]() != ways[1]():
                sys.exit(f"{each.name}: the answers differ")
            ours, theirs = (median_ms(way, args.requests) for way in ways)
            inexact = figure(median_ms(partial(by_sparql, engine, each.look_up), args.requests)) if each.look_up else ""
            rows.append([each.name, *map(figure, (ours, theirs, ours / theirs)), inexact])
            holds &= ours <= MOST_TIMES * theirs
    print(f"Medians in ms, on {harness.count_triples(data):,} triples.\n")
    harness.print_table(rows)
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
