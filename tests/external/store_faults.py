"""Tests stores under crashes and failing disks, through the binary in $SHAPEGATE. Name the classes to run."""

import collections
import contextlib
import http.client
import itertools
import json
import os
import random
import re
import resource
import shutil
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import servers
from store import BINARY, StoreTest

KILLS = int(os.environ.get("KILLS", "50"))
WRITERS, NOTES, LOADED = 4, 20, 4000
# Two types, two sets of notes and one link.
WRITTEN = 2 + 2 * NOTES + 1
NOBODY = 65534
SERVE = [BINARY, "serve", "--bind", "127.0.0.1:0", "--schema", "shapes.ttl", "--store", "db", "--mutations"]


def ask(url: str, query: str, variables: dict | None = None) -> dict:
    request = json.dumps({"query": query, "variables": variables}).encode()
    return json.loads(servers.post(url, request, "application/json")[1])


def write(url: str, name: str) -> dict:
    """One request that makes two resources, by two mutations."""
    query = """mutation($a: Entry_input!, $b: Entry_input!) {
      a: insert_Entry(input: $a) { _id }  b: insert_Entry(input: $b) { _id } }"""
    notes = [f"note {number} of {name}" for number in range(NOTES)]
    a, b = {"_id": f"urn:{name}:a"}, {"_id": f"urn:{name}:b"}
    return ask(url, query, {"a": a | {"note": notes}, "b": b | {"note": notes, "twin": a}})


def write_until_cut_off(url: str, writer: str, acknowledged: list[str]) -> None:
    with contextlib.suppress(OSError, http.client.HTTPException):
        for number in itertools.count():
            response = write(url, f"w{writer}x{number}")
            servers.require("errors" not in response, f"a write failed: {response}")
            acknowledged.append(f"w{writer}x{number}")


def wait_until(holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + servers.SECONDS
    while not holds():
        servers.require(time.monotonic() < deadline, "it did not happen")
        time.sleep(0.005)


class FaultTest(StoreTest):
    @contextlib.contextmanager
    def server(self) -> Iterator[tuple["subprocess.Popen[str]", str]]:
        """It is killed when the block ends."""
        with servers.running(SERVE, self.folder, quiet=True) as process:
            try:
                yield process, servers.first_line(process).split()[2] + "/graphql"
            finally:
                process.kill()

    @contextlib.contextmanager
    def writing(self, life: int, acknowledged: list[str]) -> Iterator[None]:
        """Several clients write to a server, which is killed under them when the block ends."""
        with ThreadPoolExecutor(WRITERS) as pool, self.server() as (_, url):
            wanted = len(acknowledged) + WRITERS
            writers = [pool.submit(write_until_cut_off, url, f"{life}x{n}", acknowledged) for n in range(WRITERS)]
            wait_until(lambda: len(acknowledged) >= wanted or any(writer.done() for writer in writers))
            yield
        for writer in writers:
            writer.result()

    def assert_whole(self, acknowledged: list[str]) -> set[str]:
        """Exports the store, and gives the names of the writes and loads that it holds."""
        expected = set(acknowledged)
        exported = self.shapegate("export", "--store", "db").stdout
        kept = collections.Counter(re.findall(r"^<urn:(\w+):", exported, re.MULTILINE))
        self.assertEqual(expected - kept.keys(), set())
        self.assertEqual({name: n for name, n in kept.items() if n != (WRITTEN if name[0] == "w" else LOADED)}, {})
        return set(kept)

    def loading(self, name: str, *flags: str) -> "subprocess.Popen[bytes]":
        self.write("load.ttl", "".join(f"<urn:{name}:{n}> ex:note 'note {n} of {name}' .\n" for n in range(LOADED)))
        command = [BINARY, "load", "--store", "db", *flags, "load.ttl"]
        return subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)


class Kills(FaultTest):
    def test_no_acknowledged_write_or_load_is_lost_and_no_half_of_one_is_kept(self) -> None:
        rng, acknowledged, kills = random.Random(8), [], 0
        replacing = ["--replace-graphs", "--write-graph", "urn:replaced"]
        self.assertEqual(self.loading("r", *replacing).wait(), 0)
        for life in itertools.count():
            if life % 3 < 2:
                with self.writing(life, acknowledged):
                    time.sleep(rng.uniform(0, 0.03))
                kills += 1
                kept = self.assert_whole(acknowledged)
            else:
                # A load that runs to its end shows how long one takes by now.
                started = time.monotonic()
                self.assertEqual(self.loading(f"r{life}whole", *replacing).wait(), 0)
                name, flags = (f"r{life}", replacing) if life % 2 else (f"a{life}", [])
                seconds = time.monotonic() - started
                with self.loading(name, *flags) as load:
                    time.sleep(seconds * rng.uniform(0.3, 1))
                    load.kill()
                self.assertIn(load.returncode, (0, -9))
                kills += load.returncode != 0
                kept = self.assert_whole(acknowledged + [name] * (load.returncode == 0))
                acknowledged += [name] * (name in kept and not flags)
            self.assertEqual(len([name for name in kept if name[0] == "r"]), 1)
            if kills == KILLS:
                break


class SqliteFaults(FaultTest):
    def test_an_export_during_writes_holds_whole_transactions_and_all_that_were_acknowledged(self) -> None:
        acknowledged: list[str] = []
        with self.writing(0, acknowledged):
            for _ in range(10):
                kept = len(self.assert_whole(list(acknowledged)))
                wait_until(lambda kept=kept: len(acknowledged) > kept)

    def test_a_server_outlives_a_full_disk(self) -> None:
        _, unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
        with ThreadPoolExecutor(WRITERS) as pool, self.server() as (process, url):
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (200_000, unlimited))
            names = [f"w{number}" for number in range(400)]
            responses = dict(zip(names, pool.map(lambda name: write(url, name), names), strict=True))
            acknowledged = [name for name in names if "errors" not in responses[name]]
            self.assertTrue(acknowledged and names[-1] not in acknowledged, acknowledged)
            for name in set(names) - set(acknowledged):
                self.assertIsNone(responses[name]["data"])
                self.assertEqual(responses[name]["errors"][0]["extensions"]["code"], "SERVICE_FAILED")
                self.assertRegex(responses[name]["errors"][0]["message"], r"(?s)nothing was written.*full")
            seen = {entry["_id"] for entry in ask(url, "{ Entry { _id } }")["data"]["Entry"]}
            self.assertEqual(seen, {f"urn:{name}:{end}" for name in acknowledged for end in "ab"})

            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
            self.assertNotIn("errors", write(url, names[-1]))
        self.assertEqual(self.assert_whole([]), {*acknowledged, names[-1]})

    def test_a_load_that_fills_the_disk_changes_nothing(self) -> None:
        self.write("many.ttl", "".join(f"ex:a ex:p {number} .\n" for number in range(30_000)))
        self.load("ex:a ex:p ex:old .")
        for store in ("db", "new"):
            limited = ["bash", "-c", 'ulimit -f 200 && exec "$@"', "-", BINARY, "load", "--store", store, "many.ttl"]
            done = subprocess.run(limited, cwd=self.folder, capture_output=True, text=True, check=False)
            self.assertEqual(done.returncode, 2, done.stderr)
            self.assertRegex(done.stderr, f"(?s){store}: .*full")
        self.assertEqual(self.short_export(), ["a p old"])
        self.assertFalse((self.folder / "new").exists())

    def test_a_damaged_log_loses_no_write_in_silence(self) -> None:
        with self.server() as (_, url):
            for name in ("w1", "w2", "w3"):
                self.assertNotIn("errors", write(url, name))
        log = self.folder / "db" / "sqlite" / "statements.db-wal"
        damaged = bytearray(log.read_bytes())
        damaged[-100] ^= 1
        log.write_bytes(damaged)
        for command in (["export"], ["schema"], ["schema", "--mutations"], ["load", "shapes.ttl"]):
            self.assertIn("only 2 of its 3 commits", self.shapegate(*command, "--store", "db", status=2).stderr)
        log.with_name("acknowledged").unlink()
        self.assertEqual(self.assert_whole([]), {"w1", "w2"})

    def test_a_read_only_store_is_read_and_refuses_writes(self) -> None:
        # Permissions do not hold for root, who therefore runs a copy of the binary as another user.
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        binary, user = shutil.copy(BINARY, self.folder), NOBODY if os.getuid() == 0 else None
        self.write("shapes.ttl", "ex:Entry a sh:NodeShape ; sh:targetClass ex:Entry ; sh:property [ sh:path ex:p ] .")
        self.load("ex:a a ex:Entry .")
        shutil.copytree(self.folder / "db", self.folder / "closed")
        self.shapegate("query", "--store", "db", "--mutations", "-e", 'mutation { delete_ex_Entry(_id: ["ex:a"]) }')
        for path in [*self.folder.rglob("*"), self.folder]:
            path.chmod(0o555)

        def run(*arguments: str) -> "subprocess.CompletedProcess[str]":
            command = [binary, *arguments]
            return subprocess.run(command, cwd=self.folder, user=user, capture_output=True, text=True, check=False)

        # The write to `db` is still in its log.
        for store, count in (("closed", 1), ("db", 0)):
            read = run("query", "--store", store, "--schema", "shapes.ttl", "-e", "{ Entry_aggregate { count } }")
            self.assertIn(f'"count":{count}', read.stdout, read.stderr)
            self.assertEqual(len(run("export", "--store", store).stdout.splitlines()), count)
            for command in (["load", "shapes.ttl"], ["schema", "--schema", "shapes.ttl", "--mutations"]):
                self.assertIn(f"{store}: the store is read-only", run(*command, "--store", store).stderr)
        self.assertIn("cannot make a store here", run("load", "--store", "new", "shapes.ttl").stderr)


class RocksDbFaults(FaultTest):
    def test_the_files_of_a_killed_load_are_removed(self) -> None:
        def leftovers() -> list[Path]:
            return list(self.folder.glob("db/oxigraph/bulk-*.sst"))

        self.load("ex:a ex:p ex:old .")
        self.write("many.ttl", "".join(f"ex:a ex:p {number} .\n" for number in range(260_000)))
        # The load goes on to standard input, which never ends.
        command = [BINARY, "load", "--store", "db", "many.ttl", "-"]
        with subprocess.Popen(command, cwd=self.folder, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as load:
            try:
                wait_until(lambda: bool(leftovers()) or load.poll() is not None)
            finally:
                load.kill()
        self.assertTrue(leftovers())
        self.assertEqual((self.short_export(), leftovers()), (["a p old"], []))


if __name__ == "__main__":
    unittest.main()
