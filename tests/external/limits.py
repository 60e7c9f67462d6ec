"""Sends requests that are too big to a server with 4 GB of address space: each is refused, and it goes on serving."""

import json
import os
import sys
import time
from pathlib import Path

import servers

PEOPLE = 300
SCHEMA = """@prefix ex: <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
ex:Person a rdfs:Class . ex:knows rdfs:domain ex:Person ; rdfs:range ex:Person .
"""
SPREADS = " ".join(
    f"fragment F{i} on ex_Person {{ a: ex_knows {{ ...F{i + 1} }} b: ex_knows {{ ...F{i + 1} }} }}" for i in range(40)
)
FLAT_SPREADS = " ".join(f"fragment F{i} on ex_Person {{ ...F{i + 1} ...F{i + 1} }}" for i in range(40))
LAST_FRAGMENT = " fragment F40 on ex_Person { _id }"


def body(query: str, variables: str = "{}") -> bytes:
    """The variables are text, since Python's own JSON writer refuses deep values."""
    return f'{{"query": {json.dumps(query)}, "variables": {variables}}}'.encode()


PROBES = {
    "60 levels of selections": body("{ ex_Person { " + "ex_knows { " * 60 + "_id" + " }" * 62),
    "3,000 levels of _not": body("{ ex_Person(where: " + "{_not: " * 3000 + "{}" + "}" * 3000 + ") { _id } }"),
    "3,000 levels of _not in a variable": body(
        "query ($w: ex_Person_where) { ex_Person(where: $w) { _id } }",
        '{"w": ' + '{"_not": ' * 3000 + "{}" + "}" * 3001,
    ),
    "40 fragments that each spread the next twice": body("{ ex_Person { ...F0 } } " + FLAT_SPREADS + LAST_FRAGMENT),
    "the same, under fields": body("{ ex_Person { ...F0 } } " + SPREADS + LAST_FRAGMENT),
    "20,000 aliases": body("{ " + " ".join(f"a{i}: ex_Person {{ _id }}" for i in range(20_000)) + " }"),
    "an answer of billions of values": body("{ ex_Person { ex_knows { ex_knows { ex_knows { _id } } } } }"),
}


def main() -> int:
    data = Path(os.environ["SCRATCH"]) / "people.ttl"
    everybody = ", ".join(f"ex:p{i}" for i in range(PEOPLE))
    data.write_text(SCHEMA + "".join(f"ex:p{i} a ex:Person ; ex:knows {everybody} .\n" for i in range(PEOPLE)))
    limited = ["bash", "-c", 'ulimit -v 4000000 && exec "$@"', "-"]
    with servers.gateway(["--schema", data, "--data", data], wrapper=limited) as url:
        for name, probe in PROBES.items():
            start = time.monotonic()
            _, text = servers.post(url, probe, "application/json")
            print(f"{time.monotonic() - start:6.3f} s  {name}")
            codes = {error["extensions"]["code"] for error in json.loads(text).get("errors", [])}
            servers.require(codes == {"LIMIT_EXCEEDED"}, f"{name}: {text[:300]}")
            _, text = servers.post(url, body("{ ex_Person_aggregate { count } }"), "application/json")
            expected = {"data": {"ex_Person_aggregate": {"count": PEOPLE}}}
            servers.require(json.loads(text) == expected, f"after {name}: {text[:300]}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
