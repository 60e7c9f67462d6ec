// The server and graphql-js agree on which documents are valid, over seeded mistakes in the examples' operations.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";

const { SHAPEGATE, SHAPEGATE_CACHE, ROUNDS = "3000" } = process.env;
const graphql = createRequire(`${SHAPEGATE_CACHE}/npm/browser/`)("graphql");

const documents = [
  ...readdirSync("queries/observatory").map((name) => readFileSync(`queries/observatory/${name}`, "utf8")),
  'mutation M($n: [ID!]! = ["a"]) @dryRun { a: update_Moon(_id: 1, set: {label: ["x"], name: null}) { _id } delete_Moon(_id: $n) }',
  "query A($b: Boolean = true) { ... @skip(if: $b) { x: Moon(_id: [1]) { ...F } } x: Moon(_id: [1]) { _id } } fragment F on Moon { name }",
].map((text) => text.replace(/#.*/g, "").match(/"[^"]*"|\.\.\.|[\w.]+|[^\s,]/g));
const vocabulary = [...documents.flat(), ..."null [ ] ! $ = @ : on ... 1.5 -1 true query fragment & |".split(" ")];

let state = 7;
const below = (limit) => (state = (state * 48271) % 2147483647) % limit;
const pick = (items) => items[below(items.length)];

function mistaken() {
  const tokens = [...pick(documents)];
  const from = below(tokens.length);
  const added = pick([[], [], [pick(vocabulary)], tokens.slice(from, from + 1 + below(6))]);
  tokens.splice(pick([from, below(tokens.length)]), below(4), ...added);
  return tokens.join(" ").replace(/([$@]) /g, "$1");
}

const flags = ["--schema", "schemas/observatory/shapes.ttl", "--data", "schemas/observatory/data.ttl", "--mutations"];
const server = spawn(SHAPEGATE, ["serve", "--bind", "127.0.0.1:0", ...flags], { stdio: ["ignore", "pipe", "ignore"] });
try {
  const address = String(await once(server.stdout, "data")).trim().split(" ").at(-1);
  const schema = graphql.buildSchema(await (await fetch(`${address}/schema.graphql`)).text());
  // Left to itself, graphql-js lets a custom scalar take a list, an object or an enum value.
  for (const name of ["Date", "Decimal", "Integer"]) {
    schema.getType(name).parseLiteral = ({ kind, value }) => (/^(List|Object|Enum)/.test(kind) ? undefined : value);
  }
  const objection = (query) => {
    try {
      return graphql.validate(schema, graphql.parse(query))[0]?.message;
    } catch (error) {
      return error.message;
    }
  };
  const disagreements = [];
  let valid = 0;
  for (let round = 0; round < Number(ROUNDS); round++) {
    const query = mistaken();
    // With no operation of this name, a valid document is a bad request, and nothing runs.
    const body = JSON.stringify({ query, operationName: "None" });
    const reply = await fetch(`${address}/graphql`, { method: "POST", headers: { "Content-Type": "application/json" }, body });
    const [error] = (await reply.json()).errors;
    const theirs = objection(query);
    const expected = theirs ? /^GRAPHQL_/ : /^BAD_REQUEST$/;
    if (!expected.test(error.extensions.code)) disagreements.push(`${query}\n  ours: ${error.message}\n  theirs: ${theirs}`);
    if (!theirs) valid++;
  }
  assert.ok(disagreements.length === 0, disagreements.join("\n"));
  console.log(`agreed on ${ROUNDS} documents, of which ${valid} are valid`);
} finally {
  server.kill();
}
