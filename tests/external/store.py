"""Tests stores on disk through the binary in $SHAPEGATE, with its default engine. Name the classes to run."""

import gzip
import json
import os
import re
import shutil
import subprocess
import tarfile
import tempfile
import unittest
from pathlib import Path

import servers

BINARY = os.environ["SHAPEGATE"]
FIXTURES = Path(__file__).resolve().parent.parent / "fixtures" / "store"
PREFIXES = "@prefix ex: <http://example.org/> . @prefix sh: <http://www.w3.org/ns/shacl#> .\n"
SHAPES = """ex:Entry a sh:NodeShape ; sh:targetClass ex:Entry ;
  sh:property [ sh:path ex:note ], [ sh:path ex:twin ; sh:class ex:Entry ; sh:maxCount 1 ] ."""


def unlabelled(nquads: str) -> list[str]:
    """The lines, with each blank node named by the statements that it is in, which tell these tests' nodes apart."""
    lines = nquads.splitlines()

    def name(label: re.Match[str]) -> str:
        return str(sorted(re.sub(r"_:\w+", "_", line.replace(label[0], "it")) for line in lines if label[0] in line))

    return sorted(re.sub(r"_:\w+", name, line) for line in lines)


class StoreTest(unittest.TestCase):
    maxDiff = None

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(dir=os.environ.get("SCRATCH"))))
        self.write("shapes.ttl", SHAPES)

    def write(self, name: str, turtle: str) -> None:
        (self.folder / name).write_text(PREFIXES + turtle, encoding="utf-8")

    def shapegate(self, *arguments: str | Path, status: int = 0) -> "subprocess.CompletedProcess[str]":
        command = [BINARY, *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, encoding="utf-8", check=False)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def load(self, turtle: str, *flags: str) -> None:
        self.write("load.trig", turtle)
        self.shapegate("load", "--store", "db", *flags, "load.trig")

    def export(self, store: str = "db") -> list[str]:
        return unlabelled(self.shapegate("export", "--store", store).stdout)

    def short_export(self) -> list[str]:
        return [re.sub(r"<http://example.org/(\w+)>", r"\1", line).removesuffix(" .") for line in self.export()]

    def files(self) -> dict[Path, bytes | None]:
        return {path: path.read_bytes() if path.is_file() else None for path in self.folder.rglob("*")}

    def assert_refused_untouched(self, store: str, message: str, creating: bool = True) -> None:
        commands = [["export"], ["query", "--schema", "shapes.ttl", "-e", "{ __typename }"], ["serve"]]
        if creating:
            commands += [["load", "shapes.ttl"], ["serve", "--schema", "shapes.ttl", "--mutations"]]
        before = self.files()
        for command in commands:
            self.assertIn(message, self.shapegate(*command, "--store", store, status=2).stderr)
        self.assertEqual(self.files(), before)


class EveryEngine(StoreTest):
    def test_export_then_load_gives_the_same_data(self) -> None:
        self.shapegate("load", "--store", "db", FIXTURES / "data.trig")
        self.load("_:g { _:shared ex:p 1 } ex:h { _:shared ex:p 2 }")
        original = self.export()
        self.assertEqual(len(original), 38)
        for name in ("backup", "backup.nq", "backup.nq.gz", "backup.trig", "backup.jsonld"):
            self.shapegate("export", "--store", "db", "-o", name)
            self.shapegate("load", "--store", f"{name}.db", name)
            self.assertEqual(self.export(f"{name}.db"), original, name)
        self.assertEqual(unlabelled(gzip.decompress((self.folder / "backup.nq.gz").read_bytes()).decode()), original)
        self.assertIn("@prefix ex:", (self.folder / "backup.trig").read_text(encoding="utf-8"))

    def test_a_backup_keeps_malformed_iris(self) -> None:
        document = {"@id": "http://example.org/a b>c", "http://example.org/p": {"@id": "http://example.org/{d}"}}
        (self.folder / "odd.jsonld").write_text(json.dumps(document))
        self.shapegate("load", "--store", "db", "odd.jsonld", "shapes.ttl")
        self.assertIn("a\\u0020b\\u003Ec", "".join(self.export()))
        for name in ("backup.nq", "backup.trig"):
            self.shapegate("export", "--store", "db", "-o", name)
            self.shapegate("load", "--store", f"{name}.db", name)
            self.assertEqual(self.export(f"{name}.db"), self.export())

    def test_a_syntax_with_no_graphs_merges_them_and_says_so(self) -> None:
        self.load("ex:a ex:p [ ex:p 1 ] . ex:g { ex:a ex:p ex:b }")
        for name in ("all.ttl", "all.nt", "all.rdf"):
            self.assertIn("no named graphs", self.shapegate("export", "--store", "db", "-o", name).stderr)
            self.shapegate("load", "--store", f"{name}.db", name)
            merged = [line.replace(" <http://example.org/g>", "") for line in self.export()]
            self.assertEqual(self.export(f"{name}.db"), sorted(merged))

    def test_graphs_are_replaced_and_dropped(self) -> None:
        self.load(
            "ex:a ex:p ex:old . ex:g { ex:a ex:p ex:old, ex:kept } ex:h { ex:a ex:p ex:old } ex:i { ex:a ex:p ex:b }"
        )
        self.load("ex:g { ex:a ex:p ex:kept } ex:g { ex:a ex:p ex:new }", "--replace-graphs")
        self.assertEqual(self.short_export(), ["a p b i", "a p kept g", "a p new g", "a p old", "a p old h"])
        self.shapegate("load", "--store", "db", "--drop-graph", "http://example.org/h", "--drop-graph", "urn:none")
        self.load("ex:a ex:p ex:c .", "--replace-graphs", "--write-graph", "http://example.org/i")
        self.assertEqual(self.short_export(), ["a p c i", "a p kept g", "a p new g", "a p old"])

    def test_blank_nodes_of_two_loads_stay_apart(self) -> None:
        self.load("_:x ex:p 1 .")
        self.load("_:x ex:p 2 .")
        self.assertEqual(len(set(re.findall(r"_:\w+", self.shapegate("export", "--store", "db").stdout))), 2)

    def test_a_syntax_error_changes_nothing(self) -> None:
        self.write("good.trig", "ex:g { ex:a ex:p ex:new }")
        self.write("bad.ttl", "ex:a ex:p ex:b .\nex:a ex:p .")
        self.assertIn("bad.ttl:3", self.shapegate("load", "--store", "db", "good.trig", "bad.ttl", status=2).stderr)
        self.assertFalse((self.folder / "db").exists())
        self.load("ex:g { ex:a ex:p ex:old }")
        for flags in ([], ["--replace-graphs"], ["--drop-graph", "http://example.org/g"]):
            self.shapegate("load", "--store", "db", *flags, "good.trig", "bad.ttl", status=2)
            self.assertEqual(self.short_export(), ["a p old g"])

    def test_a_syntax_error_after_many_statements_changes_nothing(self) -> None:
        self.load("ex:a ex:p ex:old .")
        self.write("many.ttl", "".join(f"ex:a ex:p {number} .\n" for number in range(260_000)))
        self.write("bad.ttl", "ex:a ex:p .")
        self.shapegate("load", "--store", "db", "many.ttl", "bad.ttl", status=2)
        self.assertEqual(self.short_export(), ["a p old"])
        self.assertLess(sum(len(content or b"") for path, content in self.files().items() if "db" in path.parts), 2e6)

    def test_a_missing_store_is_refused(self) -> None:
        self.assert_refused_untouched("db", "there is no store here", creating=False)

    def test_a_foreign_folder_is_refused(self) -> None:
        self.assert_refused_untouched(".", "not a shapegate store")
        self.assert_refused_untouched("shapes.ttl", "this is a file")

    def test_a_newer_format_is_refused(self) -> None:
        self.load("ex:a ex:p ex:b .")
        (self.folder / "db" / "shapegate-store.toml").write_text("format = 4\nmore = true\n")
        self.assert_refused_untouched("db", "format 4, which is newer")

    def test_a_store_without_its_database_is_refused(self) -> None:
        self.load("ex:a ex:p ex:b .")
        shutil.rmtree(next(path for path in (self.folder / "db").iterdir() if path.is_dir()))
        self.assert_refused_untouched("db", "damaged")

    def test_a_store_that_is_held_is_refused(self) -> None:
        self.load("ex:a a ex:Entry .")
        with servers.gateway(["--store", "db"], self.folder, quiet=True):
            for command in (["schema"], ["load", "shapes.ttl"], ["serve"]):
                self.assertIn("in use by another process", self.shapegate(*command, "--store", "db", status=2).stderr)
        self.assertEqual(len(self.export()), 1)


class RocksDb(StoreTest):
    def format(self, store: str = "db") -> str:
        return (self.folder / store / "shapegate-store.toml").read_text().split()[-1]

    def test_a_store_of_format_1_opens_whole(self) -> None:
        """Never make this fixture again: it stands for the stores that users have."""
        with tarfile.open(FIXTURES / "format-1.tar.gz") as archive:
            archive.extractall(self.folder, filter="data")
        self.assertEqual(self.export("format-1"), unlabelled((FIXTURES / "format-1.nq").read_text(encoding="utf-8")))
        query = '{ ex_Person_by_id(_id: "ex:ada") { ex_knows { ex_name } } }'
        response = json.loads(self.shapegate("query", "--store", "format-1", "-e", query).stdout)
        self.assertEqual(response, {"data": {"ex_Person_by_id": {"ex_knows": [{"ex_name": ["Charles"]}]}}})

    def test_a_database_of_oxigraphs_own_is_refused(self) -> None:
        self.load("ex:a ex:p ex:b .")
        self.assert_refused_untouched("db/oxigraph", "oxigraph dump")

    def test_an_export_needs_the_server_stopped(self) -> None:
        self.load("ex:a a ex:Entry .")
        with servers.gateway(["--store", "db"], self.folder, quiet=True):
            self.assertIn("in use by another process", self.shapegate("export", "--store", "db", status=2).stderr)

    def test_the_first_rdf_12_term_makes_it_format_3(self) -> None:
        self.write("bad.ttl", "ex:a ex:p .")
        for term, flags in (("<<( ex:a ex:p 1 )>>", []), ('"a"@en--ltr', ["--replace-graphs"])):
            shutil.rmtree(self.folder / "db", ignore_errors=True)
            self.load("ex:a ex:p ex:b .")
            self.write("new.ttl", f"ex:a ex:p {term} .")
            self.shapegate("load", "--store", "db", *flags, "new.ttl", "bad.ttl", status=2)
            self.assertEqual(self.format(), "1")
            self.shapegate("load", "--store", "db", *flags, "new.ttl")
            self.assertEqual((self.format(), len(self.export())), ("3", 2))

    def test_data_moves_to_sqlite_and_back(self) -> None:
        self.shapegate("load", "--store", "db", FIXTURES / "data.trig")
        self.shapegate("export", "--store", "db", "-o", "all.trig")
        moving = [os.environ["SHAPEGATE_DEFAULT"], "load", "--store", "moved", "all.trig"]
        subprocess.run(moving, cwd=self.folder, capture_output=True, check=True)
        self.shapegate("export", "--store", "moved", "-o", "all.trig")
        self.shapegate("load", "--store", "back", "--store-engine", "rocksdb", "all.trig")
        self.shapegate("load", "--store", "picked", "--store-engine", "sqlite", "all.trig")
        for store, number in (("moved", "2"), ("back", "1"), ("picked", "2")):
            self.assertEqual((self.format(store), self.export(store)), (number, self.export()))


if __name__ == "__main__":
    unittest.main()
