#!/usr/bin/env python3
"""Times a search for two words, the last one unfinished, beside SQLite's FTS5 on the same titles and abstracts.

Both give their best 20 hits, each by its own ranking. FTS5 runs in this process, in memory and with an index of
prefixes, so the time of an empty request is taken off ours. Both must find the same number of publications.

Exit status: 0 we take at most twice as long, and the index adds at most a quarter to the memory; 1 not so; 2 bad usage.
"""

import argparse
import json
import random
import re
import sqlite3
import statistics
import sys
import time
from collections import defaultdict
from pathlib import Path

import harness
from harness import figure, say

# isort: split
import race
from answer import Json
from generate import WORDS

MOST_TIMES_SLOWER = 2
MOST_MEMORY_ADDED = 0.25
WARM_UP = 10
SEARCH = "query($text: String!) { Publication_search(text: $text) { node { _id } field text } }"
COUNT = "query($text: String) { Publication_aggregate(where: {_search: {text: $text}}) { count } }"
EVERY_TYPE = "query($text: String!) { _search(text: $text) { text } }"
EMPTY = "{ __typename }"
# The server gives back the memory that it has freed, but only after a pause.
SETTLING_SECONDS = 4


def full_text_table(data: Path) -> sqlite3.Connection:
    texts: dict[str, dict[str, str]] = defaultdict(dict)
    statement = re.compile(r'<([^>]*)> <[^>]*[/#](title|abstract)> "(.*)" \.')
    with data.open() as lines:
        for found in filter(None, map(statement.match, lines)):
            texts[found[1]][found[2]] = found[3]
    database = sqlite3.connect(":memory:")
    database.execute("CREATE VIRTUAL TABLE texts USING fts5(iri UNINDEXED, title, abstract, prefix='2 3 4 5')")
    rows = ((iri, own["title"], own["abstract"]) for iri, own in texts.items())
    database.executemany("INSERT INTO texts VALUES (?, ?, ?)", rows)
    database.execute("INSERT INTO texts(texts) VALUES ('optimize')")
    return database


def ask(server: race.Server, query: str, text: str = "") -> tuple[float, Json]:
    return server.ask(json.dumps({"query": query, "variables": {"text": text} if text else {}}).encode())


def measure(server: race.Server, database: sqlite3.Connection, searches: int) -> dict[str, list[float]]:
    """Milliseconds for each side and for an empty request, and the number of matches."""
    rng = random.Random(1)
    series: dict[str, list[float]] = defaultdict(list)
    for _ in range(WARM_UP + searches):
        word, unfinished = rng.choice(WORDS), rng.choice(WORDS)[: rng.randint(2, 5)]
        text, pattern = f"{word} {unfinished}", f'"{word}" "{unfinished}"*'
        ours, data = ask(server, SEARCH, text)
        start = time.perf_counter()
        best = "SELECT iri, title FROM texts WHERE texts MATCH ? ORDER BY rank LIMIT 20"
        rows = database.execute(best, [pattern]).fetchall()
        theirs = (time.perf_counter() - start) * 1000
        (matches,) = database.execute("SELECT count(*) FROM texts WHERE texts MATCH ?", [pattern]).fetchone()
        race.compare({"Publication_aggregate": {"count": matches}}, ask(server, COUNT, text)[1])
        race.compare(len(rows), len(data["Publication_search"]))
        for name, value in (("ours", ours), ("theirs", theirs), ("empty", ask(server, EMPTY)[0]), ("matches", matches)):
            series[name].append(value)
    return {name: values[WARM_UP:] for name, values in series.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path, help="a release build of shapegate")
    parser.add_argument("--scale", type=int, default=10, help="universities in the graph (default: 10)")
    parser.add_argument("--searches", type=int, default=200, help="how many are timed (default: 200)")
    args = parser.parse_args()
    if min(args.scale, args.searches) < 1:
        parser.error("--scale and --searches must be above 0")

    data = harness.data_file(args.scale)
    database = full_text_table(data)
    with harness.serving(harness.shapegate(args.binary, "--data", data)) as running:
        server = race.Server(running.url)
        try:
            ask(server, EMPTY)
            time.sleep(SETTLING_SECONDS)
            before = running.resident_mib()
            # No text has this word, so the request does nothing but build the index of every searched field.
            building, _ = ask(server, EVERY_TYPE, "absent")
            time.sleep(SETTLING_SECONDS)
            added = running.resident_mib() - before
            medians = {name: statistics.median(each) for name, each in measure(server, database, args.searches).items()}
        except race.WrongAnswer as error:
            say(f"a search failed: {error}")
            return 1

    ratio = (medians["ours"] - medians["empty"]) / medians["theirs"]
    harness.print_table([
        [f"Scale {args.scale}", "Median"],
        ["Publications that match", figure(medians["matches"])],
        ["shapegate, ms", figure(medians["ours"])],
        ["An empty request, ms", figure(medians["empty"])],
        [f"FTS5 of SQLite {sqlite3.sqlite_version}, ms", figure(medians["theirs"])],
        ["Our time over FTS5's", figure(ratio)],
        ["Building the index, ms", figure(building)],
        ["Memory before it, and added, MiB", f"{figure(before)}, {figure(added)} ({added / before:.0%})"],
    ])
    return 0 if ratio <= MOST_TIMES_SLOWER and added <= before * MOST_MEMORY_ADDED else 1


if __name__ == "__main__":
    sys.exit(main())
