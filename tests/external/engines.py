#!/usr/bin/env python3
"""Check a binary in front of engines with odd habits: engines.py [--verbose] BINARY [NAME...]

The endpoint is rdflib (pip install rdflib), whose evaluator takes on one habit of a real engine at a time.
Only what users see is judged: pages hold each record once, filters answer as over files, and a write is either
read back or refused with nothing changed. NAME is a habit, `fairness` or `cut-tsv`; `none` is the control.
"""

import contextlib
import http.client
import json
import logging
import os
import re
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

try:
    import rdflib
except ImportError:
    sys.exit("check-engines needs rdflib: pip install rdflib")
from rdflib import XSD, BNode, Graph, Literal, URIRef, Variable
from rdflib.plugins.sparql import CUSTOM_EVALS, aggregates, algebra, evaluate, operators, parser
from rdflib.plugins.sparql.evalutils import _ebv, _eval, _fillTemplate
from rdflib.plugins.sparql.parserutils import CompValue, Expr
from rdflib.plugins.sparql.sparql import FrozenBindings, QueryContext, SPARQLError

HABITS = {
    "none": "no habit",
    "collation": "text and IRIs go by a case-blind collation",
    "digits": "13 digits are printed",
    "zones": "a time zone only breaks ties",
    "no-sameterm": "there is no sameTerm",
    "union": "the union of the named graphs hides the default graph",
    "triples": "GRAPH and FROM are refused",
}
MUST_WRITE = {"triples", "none"}  # under any other habit, a write may be refused
CHECK_SECONDS = 600
EX = "http://example.org/"
PREFIXES = f"""@prefix : <{EX}> . @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> . @prefix xsd: <{XSD}> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix sh: <http://www.w3.org/ns/shacl#> .
"""
SHAPES = (
    PREFIXES
    + """
:Item a sh:NodeShape, rdfs:Class ; sh:property
  [ sh:path :name ; sh:datatype xsd:string ; sh:maxCount 1 ],
  [ sh:path :rank ; sh:datatype xsd:integer ; sh:maxCount 1 ],
  [ sh:path :lat ; sh:datatype xsd:double ; sh:maxCount 1 ],
  [ sh:path :price ; sh:datatype xsd:decimal ; sh:maxCount 1 ],
  [ sh:path :at ; sh:datatype xsd:dateTime ; sh:maxCount 1 ],
  [ sh:path :state ; sh:in ("open" "shut") ; sh:maxCount 1 ],
  [ sh:path :tag ; sh:qualifiedValueShape [ sh:in ("red" "orange") ] ; sh:qualifiedMinCount 0 ],
  [ sh:path :next ; sh:class :Item ; sh:maxCount 1 ], [ sh:path :address ; sh:node :Address ; sh:maxCount 1 ] .
:Address a sh:NodeShape ; sh:nodeKind sh:BlankNode ;
  sh:property [ sh:path :city ; sh:datatype xsd:string ; sh:maxCount 1 ] .
"""
)
ITEMS = [  # IRI, name, lat, price, at
    ("Apple", "apple", "47.9959012345678", "1234567.89012345", "2020-01-01T10:00:00+02:00"),
    ("eBay", "Banana", "47.9959012345679", "1234567.89012346", "2020-01-01T09:00:00Z"),
    ("Google", "cherry", "47.9959012345681", "2.5", "2020-01-01T04:30:00-05:00"),
    ("iPhone", "Date", "1.5", "0.25", "2020-01-01T08:00:00Z"),
    ("Zebra", "elder", "-2.25", "10.75", "2020-01-01T17:00:00+09:00"),
    ("banjo", "Apple", "9.98765432109876", "3.5", "2019-12-31T23:30:00-08:00"),
    ("Mango", "éclair", "1.5", "7.5", "2020-01-02T01:00:00+14:00"),
    ("kiwi", "Zucchini", "100.5", "2.5", "2020-01-01T09:00:00Z"),
]
DATA = (
    PREFIXES
    + ":bare a :Item . :Nameless a :Item .\n"
    + "".join(
        f':{iri} a :Item ; :name "{name}" ; :rank {n % 5} ; :lat "{lat}"^^xsd:double ;'
        f' :price "{price}"^^xsd:decimal ; :at "{at}"^^xsd:dateTime ;'
        f' :state "{("open", "shut")[n % 2]}" ; :tag "blue", "{("red", "green", "orange")[n % 3]}" ;'
        f' :next :{ITEMS[n - 3][0]} ;'
        f' :address [ :city "Town {n}" ] .\n'
        for n, (iri, name, lat, price, at) in enumerate(ITEMS)
    )
)
ORDERS = ["", "{name: ASC}", "{name: DESC}", "{rank: ASC}", "{lat: ASC}", "{price: DESC}", "{at: ASC}"]
FILTERS = [
    '{name: {eq: "apple"}}',
    '{name: {lt: "b"}}',
    '{name: {gte: "Date", lte: "elder"}}',
    '{name: {startsWith: "A"}}',
    '{next: {name: {gt: "Zucchini"}}}',
    "{rank: {gte: 2}}",
    "{lat: {eq: 47.9959012345679}}",
    "{lat: {gt: 47.9959012345678}}",
    "{lat: {lt: 2}}",
    "{price: {eq: 1234567.89012345}}",
    "{price: {gte: 1234567.89012346}}",
    '{at: {gt: "2020-01-01T08:30:00Z"}}',
    '{at: {eq: "2020-01-01T08:00:00Z"}}',
    '{at: {lte: "2020-01-01T10:00:00+01:00"}}',
    "{state: {eq: open}}",
    "{state: {notIn: [open]}}",
    "{tag: {exists: true}}",
    '{address: {city: {eq: "Town 2"}}}',
    "{_not: {next: {}}}",
]
RECORD = "{ name rank lat price at state next { _id } address { city } }"
EMPTY = dict.fromkeys(["name", "rank", "lat", "price", "at", "state", "next", "address"])
WRITES: list[
    tuple[str, str, dict[str, Any] | None]
] = [  # the item, the mutation, the fields that it changes (None: it is gone)
    ("Google", 'update_Item(_id: $id, set: {name: "Fig"}) { _id }', {"name": "Fig"}),
    ("Apple", "update_Item(_id: $id, set: {lat: 100.25}) { _id }", {"lat": 100.25}),
    ("eBay", "update_Item(_id: $id, set: {price: 0.5}) { _id }", {"price": 0.5}),
    ("banjo", "update_Item(_id: $id, set: {lat: null}) { _id }", {"lat": None}),
    (
        "Zebra",
        'update_Item(_id: $id, set: {at: "2021-06-01T12:00:00Z", state: shut}) { _id }',
        {"at": "2021-06-01T12:00:00Z", "state": "shut"},
    ),
    ("Mango", 'update_Item(_id: $id, set: {address: {city: "Ulm"}}) { _id }', {"address": {"city": "Ulm"}}),
    ("fresh", 'insert_Item(input: {_id: $id, name: "Grape"}) { _id }', {"name": "Grape"}),
    ("kiwi", "delete_Item(_id: [$id])", None),
]

Row = dict[Any, Any]
Outcome = tuple[list[str], str]  # the faults, and a figure


# The engine

NUMBERS = {
    XSD[name] for name in "integer decimal double float long int short byte nonNegativeInteger positiveInteger".split()
}
MOMENT = re.compile(r"(\d{4}-\d\d-\d\d(?:T\d\d:\d\d:\d\d(?:\.\d+)?)?)(?:Z|([+-])(\d\d):(\d\d))?")
UNKNOWN = 10  # the kind of a literal whose value the engine does not know
NEEDS_GRAPHS = {"GraphGraphPattern", "QuadsNotTriples", "DatasetClause", "UsingClause", "With"}
RDFLIB_EVAL, RDFLIB_TERM = Expr.eval, algebra.translatePName


class Refusal(Exception):
    """The engine's status 400, with its media type and body."""


class Engine:
    """rdflib's evaluator with one habit. It replaces parts of rdflib, so only the newest engine works.

    Joins, filters and updates are also replaced for the control's sake:
    rdflib's let variables into scopes where they do not belong.
    """

    def __init__(self, habit: str) -> None:
        self.habit = habit
        rdflib.NORMALIZE_LITERALS = False
        data = Graph().parse(data=DATA, format="turtle")
        self.default, self.named = (Graph(), {URIRef(EX + "graph"): data}) if habit == "union" else (data, {})
        self.visible = self.named
        CUSTOM_EVALS["habit"] = self.pattern
        Expr.eval = lambda expression, row={}: self.expression(expression, row)
        algebra.translatePName = lambda node, prologue: self.stored(
            node if isinstance(node, Literal) else RDFLIB_TERM(node, prologue)
        )
        algebra.and_ = lambda *tests: operators.and_(*tests, Literal(True))  # rdflib drops a bare FILTER(false)
        aggregates._val = self.key
        aggregates.Extremum.set_value = lambda self, row: (
            None if self.value is None else row.update({self.var: self.value})
        )

    def stored(self, term: Any) -> Any:
        """A term of a request as the data has it. An engine that rounds numbers matches them in any spelling."""
        if isinstance(term, Literal) and term.datatype == XSD.string:
            return Literal(str(term))
        if (
            self.habit == "digits"
            and isinstance(term, Literal)
            and term.datatype in (XSD.double, XSD.decimal)
            and term.value is not None
        ):
            return Literal(repr(float(term.value)), datatype=term.datatype)
        return term

    def printed(self, term: Any) -> str:
        if (
            self.habit == "digits"
            and isinstance(term, Literal)
            and term.datatype in (XSD.double, XSD.decimal)
            and term.value is not None
        ):
            return repr(float(f"{float(term.value):.13g}"))
        return str(term)

    def collated(self, text: str) -> tuple[str, ...]:
        if self.habit != "collation":
            return (text,)
        letters = unicodedata.normalize("NFD", text)
        return (
            "".join(c for c in letters if not unicodedata.combining(c)).casefold(),
            letters.casefold(),
            text.swapcase(),
        )

    def key(self, term: Any) -> tuple[int, Any]:
        """A term's kind, and its place among those of its kind. Kinds 3 to 9 have an order for `<`."""
        if not isinstance(term, Literal):
            return (
                (2, self.collated(str(term)))
                if isinstance(term, URIRef)
                else (1, str(term))
                if isinstance(term, BNode)
                else (0, "")
            )
        if term.datatype in NUMBERS and term.value is not None:
            return 3, Decimal(str(term.value))
        if term.datatype == XSD.boolean and term.value is not None:
            return 4, term.value
        if term.datatype in (XSD.dateTime, XSD.date) and (found := MOMENT.fullmatch(term)):
            local = datetime.fromisoformat(found[1])
            zone = (
                timedelta(hours=int(found[2] + found[3]), minutes=int(found[2] + found[4])) if found[2] else timedelta()
            )
            return 5 + (term.datatype == XSD.date), (local, zone) if self.habit == "zones" else local - zone
        if term.datatype in (None, XSD.string):
            return 7 + bool(term.language), (self.collated(str(term)), term.language)
        return (9, term.value) if isinstance(term.value, timedelta) else (UNKNOWN, (str(term.datatype), str(term)))

    def compare(self, left: Any, operator: str, right: Any) -> bool:
        (kind, a), (other, b) = self.key(left), self.key(right)
        if operator in ("=", "!=") and kind and other and (left == right or UNKNOWN not in (kind, other)):
            return (kind == other and a == b) == (operator == "=")
        if kind != other or not 3 <= kind < UNKNOWN:
            raise SPARQLError("the terms cannot be compared")
        return {"<": a < b, "<=": a <= b, ">": a > b, ">=": a >= b}[operator]

    def expression(self, expression: Expr, row: Any) -> Any:
        """A term, or as in rdflib an error that is returned and not raised."""

        def value(node: Any) -> Any:
            if isinstance(term := _eval(node, row), SPARQLError):
                raise term
            return term

        def some(tests: list[Callable[[], bool]], decisive: bool) -> bool:
            errors = []
            for test in tests:
                try:
                    if test() == decisive:
                        return decisive
                except SPARQLError as error:
                    errors.append(error)
            if errors:
                raise errors[0]
            return not decisive

        name, parts = expression.name, dict(expression.items())
        try:
            if name in ("ConditionalAndExpression", "ConditionalOrExpression") and parts.get("other"):
                tests = [
                    partial(lambda node: operators.EBV(value(node)), node) for node in [parts["expr"], *parts["other"]]
                ]
                return Literal(some(tests, name == "ConditionalOrExpression"))
            if name == "RelationalExpression" and parts.get("op") in ("IN", "NOT IN"):
                left, members = value(parts["expr"]), parts["other"] if isinstance(parts.get("other"), list) else []
                tests = [partial(lambda node: self.compare(left, "=", value(node)), node) for node in members]
                return Literal(some(tests, True) == (parts["op"] == "IN"))
            if name == "RelationalExpression" and "other" in parts:
                return Literal(self.compare(value(parts["expr"]), parts["op"], value(parts["other"])))
            if name in ("Builtin_EXISTS", "Builtin_NOTEXISTS"):
                if "graph" not in vars(expression):
                    expression.graph = algebra.translateGroupGraphPattern(
                        algebra.traverse(parts["graph"], visitPost=algebra.translatePath)
                    )
                found = any(True for _ in evaluate.evalPart(row.ctx.thaw(row), expression.graph))
                return Literal(found == (name == "Builtin_EXISTS"))
            if name == "Builtin_STR" or name == "Function" and parts["iri"] == XSD.string:
                if isinstance(term := value(parts["arg"] if "arg" in parts else parts["expr"][0]), BNode):
                    raise SPARQLError("a blank node has no text")
                return Literal(self.printed(term))
            if name == "Function" and parts["iri"] in (XSD.dateTime, XSD.date):
                term = Literal(str(value(parts["expr"][0])), datatype=parts["iri"])
                if not MOMENT.fullmatch(term) or ("T" in term) != (parts["iri"] == XSD.dateTime):
                    raise SPARQLError("no such time")
                return term
            if name.startswith("Builtin_is"):
                value(parts["arg"])  # rdflib takes an error for a term of no kind
            return RDFLIB_EVAL(expression, row)
        except SPARQLError as error:
            return error

    def pattern(self, context: QueryContext, part: CompValue) -> list[FrozenBindings]:
        def rows(inner: CompValue, scope: QueryContext = context) -> list[Row]:
            return [dict(row.items()) for row in evaluate.evalPart(scope, inner)]

        def seen(row: Row) -> FrozenBindings:
            return FrozenBindings(context, {**outer, **row})

        def joined(row: Row, others: list[Row]) -> list[Row]:
            return [row | other for other in others if all(row.get(name, term) == term for name, term in other.items())]

        def result(expression: Any, row: Row) -> Any:
            with contextlib.suppress(SPARQLError):
                return None if isinstance(term := _eval(expression, seen(row)), SPARQLError) else term

        outer = dict(context.solution().items())  # what an EXISTS has put in
        match part.name:
            case "Join":
                right = rows(part.p2)
                found = [both for row in rows(part.p1) for both in joined(row, right)]
            case "LeftJoin":
                right = rows(part.p2)
                found = [
                    both
                    for row in rows(part.p1)
                    for both in [b for b in joined(row, right) if _ebv(part.expr, seen(b))] or [row]
                ]
            case "Filter":
                found = [row for row in rows(part.p) if _ebv(part.expr, seen(row))]
            case "Extend":
                found = [
                    row if (term := result(part.expr, row)) is None else row | {part.var: term} for row in rows(part.p)
                ]
            case "OrderBy":
                found = rows(part.p)
                for condition in reversed(part.expr):
                    found.sort(key=lambda row: self.key(result(condition.expr, row)), reverse=condition.order == "DESC")
            case "Graph":
                wanted = context[part.term]
                found = [
                    both
                    for name, graph in self.visible.items()
                    if wanted in (None, name)
                    for both in joined({} if wanted else {part.term: name}, rows(part.p, context.pushGraph(graph)))
                ]
            case "AggregateJoin":  # rdflib makes up a row where GROUP BY has no group
                found = [
                    row
                    for row in (dict(r.items()) for r in evaluate.evalAggregateJoin(context, part))
                    if row or part.p.expr is None
                ]
            case "ToMultiSet" if isinstance(part.p, list):  # an empty VALUES
                found = []
            case _:
                raise NotImplementedError
        return [
            FrozenBindings(context, {name: term for name, term in row.items() if term is not None}) for row in found
        ]

    def screen(self, tree: Any, text: str, has_dataset: bool) -> None:
        used = {"DatasetClause"} if has_dataset else set()

        def note(node: Any) -> None:
            if isinstance(node, CompValue):
                used.update([node.name] + ["With"] * ("withClause" in node))

        algebra.traverse(tree, visitPre=note)
        if used & {"ServiceGraphPattern", "Load"}:
            raise Refusal("text/plain", "This endpoint fetches nothing.")
        if self.habit == "no-sameterm" and "Builtin_sameTerm" in used:
            cause = 'Invalid SPARQL query: Built-in function "sameterm" not yet implemented'
            raise Refusal("application/json", json.dumps({"status": "ERROR", "exception": cause}))
        if self.habit == "triples" and used & NEEDS_GRAPHS:
            raise Refusal(
                "text/plain",
                f"SPARQL-QUERY: queryStr={text}\njava.util.concurrent.ExecutionException: com.bigdata.rdf.sparql.ast."
                "QuadsOperationInTriplesModeException: Use of WITH and GRAPH constructs "
                "in query body is not supported in triples mode.\n",
            )

    def scope(self, prologue: Any, clauses: Any, default: Graph | None = None) -> QueryContext:
        """The dataset that FROM or USING clauses describe, or else the engine's own."""
        merged, self.visible = list(self.named.values()) if self.habit == "union" else [self.default], self.named
        if clauses:
            merged = [self.named[clause.default] for clause in clauses if clause.default in self.named]
            self.visible = {clause.named: self.named[clause.named] for clause in clauses if clause.named in self.named}
        elif default is not None:
            merged = [default]
        context = QueryContext(merged[0] if len(merged) == 1 else sum(merged, Graph()), initBindings={})
        context.prologue = prologue
        return context

    def query(self, text: str, dataset: list[CompValue]) -> Any:
        tree = parser.parseQuery(text)
        self.screen(tree[1], text, bool(dataset))
        query = algebra.translateQuery(tree)
        return evaluate.evalPart(self.scope(query.prologue, dataset or query.algebra.datasetClause), query.algebra)

    def update(self, text: str) -> None:
        tree = parser.parseUpdate(text)
        self.screen(tree, text, False)
        steps = algebra.translateUpdate(tree).algebra
        if any(step.name not in ("InsertData", "DeleteData", "DeleteWhere", "Modify") for step in steps):
            raise Refusal("text/plain", "This endpoint only inserts and deletes.")
        for step in steps:
            home = self.named.setdefault(step.withClause, Graph()) if step.withClause else None
            context, where = self.scope(step.prologue, step.using, home), step.where or algebra.BGP([])
            if step.name == "DeleteWhere":
                where = algebra.BGP(step.triples)
                for name, triples in step.quads.items():
                    where = algebra.Join(where, algebra.Graph(name, algebra.BGP(triples)))
            rows = list(evaluate.evalPart(context, where))
            delete, insert = {"InsertData": (None, step), "Modify": (step.delete, step.insert)}.get(
                step.name, (step, None)
            )
            for template, change in ((delete, Graph.remove), (insert, Graph.add)):
                for row in rows if template else []:
                    for name, triples in [(step.withClause, template.triples or []), *(template.quads or {}).items()]:
                        if isinstance(name, Variable) and (name := row.get(name)) is None:
                            continue
                        for triple in _fillTemplate(triples, row):
                            change(self.named.setdefault(name, Graph()) if name else self.default, triple)

    def cell(self, term: Any) -> dict[str, str]:
        if not isinstance(term, Literal):
            return {"type": "bnode" if isinstance(term, BNode) else "uri", "value": str(term)}
        extra = (
            {"xml:lang": term.language} if term.language else {"datatype": str(term.datatype)} if term.datatype else {}
        )
        return {"type": "literal", "value": self.printed(term), **extra}

    def serialized(self, result: Any, as_tsv: bool) -> tuple[str, str]:
        if result["type_"] == "ASK":
            return "application/sparql-results+json", json.dumps({"head": {}, "boolean": result["askAnswer"]})
        if result["type_"] != "SELECT":
            return "application/n-triples", result["graph"].serialize(format="nt")
        names, rows = result["vars_"], [dict(row.items()) for row in result["bindings"]]
        if as_tsv:
            lines = [
                [name.n3() for name in names],
                *([row[name].n3() if name in row else "" for name in names] for row in rows),
            ]
            return "text/tab-separated-values", "".join("\t".join(line) + "\n" for line in lines)
        bindings = [{name: self.cell(term) for name, term in row.items()} for row in rows]
        return "application/sparql-results+json", json.dumps(
            {"head": {"vars": names}, "results": {"bindings": bindings}}
        )


class Endpoint(ThreadingHTTPServer):
    request_queue_size = 256

    def __init__(self, habit: str) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.engine, self.lock = Engine(habit), threading.Lock()
        self.slow_word: str | None = None  # a request that holds it takes half a second
        self.slowed = threading.Event()
        self.cut: Callable[[str], str] | None = None  # what is sent of a result as TSV before the connection closes
        self.crashes: list[str] = []

    def handle_error(self, *_: Any) -> None:
        """A gateway may hang up."""


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Endpoint

    def log_message(self, *_: Any) -> None:
        pass

    def do_POST(self) -> None:
        body, endpoint = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode(), self.server
        direct = re.match(r"application/sparql-(query|update)", self.headers.get("Content-Type", ""))
        form = parse_qs(urlsplit(self.path).query) | ({direct[1]: [body]} if direct else parse_qs(body))
        text = form.get("update", form.get("query", [""]))[0]
        dataset = [
            CompValue("DatasetClause", **{kind: URIRef(iri)})
            for kind in ("default", "named")
            for iri in form.get(f"{kind}-graph-uri", [])
        ]
        if endpoint.slow_word and endpoint.slow_word in text:
            endpoint.slowed.set()
            time.sleep(0.5)
        status, media_type, answer = 200, "text/plain", ""
        try:
            with endpoint.lock:
                if "update" in form:
                    endpoint.engine.update(text)
                else:
                    media_type, answer = endpoint.engine.serialized(
                        endpoint.engine.query(text, dataset), bool(endpoint.cut)
                    )
        except Refusal as refusal:
            status, (media_type, answer) = 400, refusal.args
        except Exception as error:
            endpoint.crashes.append(f"{error!r} in {text}")
            status, answer = 400, f"rdflib cannot run this: {error!r}"
        self.send_response(status)
        self.send_header("Content-Type", media_type)
        if endpoint.cut and media_type == "text/tab-separated-values":
            answer = endpoint.cut(answer)
            self.send_header("Connection", "close")
        else:
            self.send_header("Content-Length", str(len(answer.encode())))
        self.end_headers()
        self.wfile.write(answer.encode())

    do_GET = do_POST


@contextlib.contextmanager
def running(habit: str) -> Iterator[Endpoint]:
    with Endpoint(habit) as endpoint:
        threading.Thread(target=endpoint.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield endpoint
        finally:
            endpoint.shutdown()
            for crash in endpoint.crashes[:2]:
                print(f"note: the endpoint itself failed, which may be no fault of the binary: {crash[:1000]}")


# The checks


class Failure(Exception):
    """The gateway gave no usable answer."""


class Gateway:
    def __init__(self, port: int) -> None:
        self.port, self.deadline = port, time.monotonic() + CHECK_SECONDS

    def ask(self, query: str, **variables: Any) -> dict[str, Any]:
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise Failure("out of time")
        try:
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=seconds)) as connection:
                connection.request(
                    "POST",
                    "/graphql",
                    json.dumps({"query": query, "variables": variables}),
                    {"Content-Type": "application/json"},
                )
                return json.load(connection.getresponse())
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise Failure(f"no answer: {error!r}") from None

    def field(self, query: str, **variables: Any) -> Any:
        """The one root field of an answer with no errors."""
        answer = self.ask(query, **variables)
        if "errors" in answer:
            raise Failure(cause(answer))
        return next(iter(answer["data"].values()))


@contextlib.contextmanager
def serve(binary: Path, source: Endpoint | None, *flags: str) -> Iterator[Gateway]:
    """A gateway in front of an endpoint, or else over the same data in a file."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        Path(folder, "shapes.ttl").write_text(SHAPES, "utf-8")
        Path(folder, "data.ttl").write_text(DATA, "utf-8")
        data = ["--endpoint", f"http://127.0.0.1:{source.server_port}/sparql"] if source else ["--data", "data.ttl"]
        with subprocess.Popen(
            [binary, "serve", "--bind", "127.0.0.1:0", "--timeout", "300", "--schema", "shapes.ttl", *data, *flags],
            cwd=folder,
            env=os.environ | {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"},
            stdout=subprocess.PIPE,
            stderr=log,
        ) as process:
            try:
                assert process.stdout
                line = process.stdout.readline() if select.select([process.stdout], [], [], 30)[0] else b""
                if not line.startswith(b"listening on"):
                    log.seek(0)
                    raise Failure(f"the server did not start: {log.read().decode(errors='replace').strip()[-200:]}")
                yield Gateway(int(line.rsplit(b":", 1)[1]))
            finally:
                process.kill()


def cause(answer: dict[str, Any]) -> str:
    return "; ".join(
        f"{error.get('extensions', {}).get('code')}: {error['message'][:140]}" for error in answer["errors"][:1]
    )


def names(records: list[Any]) -> list[str]:
    return [record["_id"].removeprefix(EX) if record else "null" for record in records]


def by_cursor(size: str, side: str, cursor: str, more: str, gateway: Gateway, order: str) -> list[str]:
    found, place = [], None
    for _ in range(len(ITEMS) + 2):
        page = gateway.field(
            "query ($place: String) { Item_connection(%s %s: 3, %s: $place) { nodes { _id } pageInfo { %s %s } } }"
            % (order, size, side, cursor, more),
            **{"place": place} if place else {},
        )
        found, place = found + names(page["nodes"]), page["pageInfo"][cursor]
        if not page["pageInfo"][more]:
            return found
    raise Failure("the pages never end")


def by_offset(gateway: Gateway, order: str) -> list[str]:
    return [
        name
        for offset in range(0, len(ITEMS) + 5, 3)
        for name in names(gateway.field("{ Item(%s limit: 3, offset: %d) { _id } }" % (order, offset)))
    ]


PAGERS: dict[str, Callable[[Gateway, str], list[str]]] = {
    "after": partial(by_cursor, "first", "after", "endCursor", "hasNextPage"),
    "before": partial(by_cursor, "last", "before", "startCursor", "hasPreviousPage"),
    "offset": by_offset,
}


def check_pages(gateway: Gateway, files: Gateway, pager: str, order: str) -> None:
    got, wanted = (
        Counter(PAGERS[pager](gateway, order and f"orderBy: {order},")),
        Counter(names(files.field("{ Item { _id } }"))),
    )
    if got != wanted:
        raise Failure(f"lost {sorted(wanted - got)}, repeated {sorted(got - wanted)}")


def check_filter(gateway: Gateway, files: Gateway, where: str) -> None:
    query = "{ Item(where: %s) { _id } }" % where
    got, wanted = Counter(names(gateway.field(query))), Counter(names(files.field(query)))
    if got != wanted:
        raise Failure(f"lacks {sorted(wanted - got)}, adds {sorted(got - wanted)}")


def check_write(
    gateway: Gateway, refused: list[str] | None, item: str, mutation: str, changes: dict[str, Any] | None
) -> None:
    """`refused` collects the writes that were cleanly refused, or is None if each must succeed."""

    def read() -> Any:
        answer = gateway.ask("query ($id: ID!) { Item_by_id(_id: $id) %s }" % RECORD, id=EX + item)
        if "errors" in answer:
            raise Failure(f"reading it: {cause(answer)}")
        if warnings := answer.get("extensions", {}).get("warnings"):  # TOO_MANY_VALUES, where the old value is left
            raise Failure(f"reading it warns of {warnings[0]['code']}")
        return answer["data"]["Item_by_id"]

    before = read()
    answer = gateway.ask("mutation ($id: ID!) { %s }" % mutation, id=EX + item)
    after, acknowledged = read(), answer.get("data") is not None
    wanted = before if not acknowledged else None if changes is None else (before or EMPTY) | changes
    if after != wanted:
        shown = {name: value for name, value in after.items() if value != wanted[name]} if after and wanted else after
        raise Failure(f"{'acknowledged' if acknowledged else 'refused'}, then read as {json.dumps(shown)}")
    if not acknowledged:
        if refused is None:
            raise Failure(f"refused: {cause(answer)}")
        refused.append(item)


def check_habit(binary: Path, habit: str) -> Outcome:
    faults, figures = [], []
    refused: list[str] = []
    with running(habit) as endpoint, serve(binary, endpoint, "--mutations") as gateway, serve(binary, None) as files:
        groups = {
            "pagings": {
                f"pages by {pager}, in the order {order or 'of _id'}": partial(
                    check_pages, gateway, files, pager, order
                )
                for order in ORDERS
                for pager in PAGERS
            },
            "filters": {f"filter {where}": partial(check_filter, gateway, files, where) for where in FILTERS},
            "writes": {
                write[1]: partial(check_write, gateway, None if habit in MUST_WRITE else refused, *write)
                for write in WRITES
            },
        }
        for group, checks in groups.items():
            earlier = len(faults)
            for name, check in checks.items():
                try:
                    check()
                except Failure as failure:
                    faults.append(f"{name}: {failure}")
            figures.append(f"{len(checks) - len(faults) + earlier} of {len(checks)} {group}")
    return faults, f"{HABITS[habit]}: {', '.join(figures)}" + f" ({len(refused)} cleanly refused)" * bool(refused)


def check_fairness(binary: Path) -> Outcome:
    costly = "{ %s }" % " ".join('a%d: Item(where: {name: {eq: "tortoise%d"}}) { _id }' % (n, n) for n in range(160))
    with (
        running("none") as endpoint,
        ThreadPoolExecutor(1) as pool,
        serve(binary, endpoint, "--concurrency", "8") as gateway,
    ):
        cheap = partial(gateway.field, '{ Item_by_id(_id: "%skiwi") { _id } }' % EX)
        cheap()
        endpoint.slow_word = "tortoise"
        other = pool.submit(gateway.ask, costly)
        endpoint.slowed.wait(3)
        time.sleep(0.2)
        began = time.monotonic()
        answer, seconds = cheap(), time.monotonic() - began
        endpoint.slow_word = None  # the rest need not be waited for
        rest = other.result()
    faults = ["it waited too long"] * (seconds >= 2) + [f"its answer is {answer}"] * (answer != {"_id": EX + "kiwi"})
    if rest.get("data") != {f"a{n}": [] for n in range(160)}:
        faults.append(f"the costly request got {json.dumps(rest)[:200]}")
    return faults, f"a cheap request beside one with 160 slow root fields took {seconds:.1f} s (under 2)"


def check_cut_tsv(binary: Path) -> Outcome:
    """TSV has no closing mark, so only its length or its chunks can show that it is whole. Here it has neither."""

    def half(text: str) -> str:
        return "".join((lines := text.splitlines(True))[: len(lines) // 2 + 1])

    cuts: dict[str, Callable[[str], str]] = {"after a row": half, "within a row": lambda text: half(text)[:-4]}
    faults = []
    for place, cut in cuts.items():
        with running("none") as endpoint, serve(binary, endpoint) as gateway:
            whole = gateway.field("{ Item { _id } }")
            endpoint.cut = cut
            answer = gateway.ask("{ Item { _id } }")
        records = (answer.get("data") or {}).get("Item")
        if records != whole and (records or "errors" not in answer or not cause(answer).startswith("SERVICE_FAILED")):
            faults.append(
                f"cut {place}: {len(records or [])} of {len(whole)} records, "
                f"and {cause(answer) if 'errors' in answer else 'no error'}"
            )
    return faults, f"{len(cuts) - len(faults)} of {len(cuts)} TSV results that break off are SERVICE_FAILED"


def main(arguments: list[str]) -> int:
    checks = {habit: partial(check_habit, habit=habit) for habit in HABITS} | {
        "fairness": check_fairness,
        "cut-tsv": check_cut_tsv,
    }
    words = [word for word in arguments if word != "--verbose"]
    if not words or not Path(words[0]).is_file() or not set(words[1:]) <= checks.keys():
        sys.exit(__doc__)
    chosen, failed = words[1:] or list(checks), []
    for name in chosen:
        try:
            faults, figure = checks[name](Path(words[0]).resolve())
        except Failure as failure:
            faults, figure = [str(failure)], "not finished"
        print(
            f"{'FAIL' if faults else 'ok  '} {name}: {figure}",
            *faults[: None if "--verbose" in arguments else 3],
            sep="\n       ",
            flush=True,
        )
        failed += [name] * bool(faults)
    print(f"{len(chosen) - len(failed)} of {len(chosen)} hold" + f"; not {', '.join(failed)}" * bool(failed))
    return int(bool(failed))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the servers are stopped
    logging.disable()  # rdflib logs each cast that fails
    sys.setrecursionlimit(20_000)  # rdflib's parser takes dozens of frames for each bracket
    threading.stack_size(64 << 20)
    sys.exit(main(sys.argv[1:]))
