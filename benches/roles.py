#!/usr/bin/env python3
"""Races a role that has a row rule on each type against the same conditions written in `where`.

Every resource meets the rules, so the 18 university operations keep their answers, and each is checked. A single link
and `T_by_id` take no `where`, so only the role pays for those. A ratio is the role's time over that of `where`.
Exit status: 0 every answer is right; 1 one is wrong; 2 bad usage.
"""

import argparse
import contextlib
import gc
import json
import re
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

import harness
from harness import figure, say

# isort: split
import race
from answer import OPERATIONS, Graph, workload

RULES = {
    "Person": '{ emailAddress: { neq: "gone@example.org" } }',
    "Course": '{ _not: { teacher: { emailAddress: { eq: "gone@example.org" } } } }',
    "Department": "{ subOrganizationOf: {} }",
    "ResearchGroup": "{ subOrganizationOf: {} }",
    "Publication": '{ title: { neq: "withdrawn" } }',
    "University": '{ _id: { neq: "http://example.org/id/closed" } }',
}
# The lists in the operations, by the table that their members take.
LISTS = {
    "Person": "alumni alumni_aggregate doctors faculty students GraduateStudent UndergraduateStudent",
    "Course": "takesCourse",
    "ResearchGroup": "groups",
    "Publication": "publications Publication",
}


def with_conditions(query: str) -> str:
    """The operation with each list's rule in its `where`."""
    rule_of = {name: RULES[table] for table, names in LISTS.items() for name in names.split()}

    def add(match: re.Match[str]) -> str:
        rule, arguments = rule_of[match[1]], match[2] or ""
        if "where: {" in arguments:
            return f"{match[1]}({arguments.replace('where: {', f'where: {{ _and: [{rule}],', 1)})"
        return f"{match[1]}(where: {rule} {arguments})"

    return re.sub(rf"\b({'|'.join(rule_of)})\b(?:\(([^)]*)\))?(?= *\{{)", add, query)


class Filtering(race.Server):
    """An unguarded server, to which each operation goes with the conditions written out."""

    def ask(self, body: bytes) -> tuple[float, Any]:
        request = json.loads(body)
        return super().ask(json.dumps(request | {"query": with_conditions(request["query"])}).encode())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", metavar="BINARY", type=Path)
    parser.add_argument("--scale", type=int, default=10, help="of the data; 10 is 1.3 million triples")
    parser.add_argument("--requests", metavar="N", type=int, default=100, help="timed, per operation and server")
    args = parser.parse_args()

    data = harness.data_file(args.scale)
    graph = Graph(str(data))
    gc.disable()  # A collection would land on some server's clock.
    results = {}
    with contextlib.ExitStack() as stack:
        config = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "roles.toml"
        tables = "".join(f"allow.{name}.read = '{rule}'\n" for name, rule in RULES.items())
        # Its shape tests a class, so a role has it only when told to.
        tables += 'allow.University.show = ["alumni"]\n'
        config.write_text(f'[[role]]\nid = "anonymous"\n{tables}', encoding="utf-8")
        guarding = harness.shapegate(args.binary, "--data", data, "--config", config)
        guarded = stack.enter_context(harness.serving(guarding))
        plain = stack.enter_context(harness.serving(harness.shapegate(args.binary, "--data", data)))
        servers = [race.Server(guarded.url), Filtering(plain.url)]
        for name in OPERATIONS:
            query, rounds = race.documents()[name], workload(graph, name, race.CHECKS + args.requests, race.SEED)
            try:
                race.run(graph, servers, name, query, rounds[: race.CHECKS])
                times = race.run(graph, servers, name, query, rounds[race.CHECKS :])
            except race.WrongAnswer as error:
                say(f"wrong answer from {error}")
                return 1
            results[name] = [statistics.median(each) for each in times]

    means = [statistics.geometric_mean(column) for column in zip(*results.values(), strict=True)]
    rows = [[name, *map(figure, [*ms, ms[0] / ms[1]])] for name, ms in (results | {"geometric mean": means}).items()]
    harness.print_table([["", "role ms", "where ms", "ratio"], *rows])
    return 0


if __name__ == "__main__":
    sys.exit(main())
