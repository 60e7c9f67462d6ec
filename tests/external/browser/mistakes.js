// Mistakes are shown at their place, in plain words.

import assert from "node:assert/strict";
import { test } from "node:test";

import { PREFIXES, editorOf, playground, run, variablesOf } from "./playground.js";
import { OBSERVATORY, scratchFile, screenshot, shows } from "./support.js";

async function marks(page, words, editor, token) {
  await shows(page, "#problems", words);
  assert.deepEqual(await page.locator(`${editor} .colours :is(.error, .warning)`).allInnerTexts(), [token], words);
}

test("mistakes in an operation and in its variables show as one types", async (t) => {
  const page = await playground(t, OBSERVATORY);
  for (const [query, words, token] of [
    ["{ Planet { name", "expected }, found the end of the text", "name"],
    ['{ Planet(where: { nme: { eq: "Mars" } }) { name } }', "did you mean name", "nme"],
    ["query ($count: Int) { Planet(limit: $cuont) { name } Moon(limit: $count) { name } }", "is not defined", "$cuont"],
  ]) {
    await editorOf(page).fill(query);
    await marks(page, words, "#operation", token);
  }
  await editorOf(page).fill("query ($count: Int) { Planet(limit: $count) { name } }");
  for (const [variables, words, token] of [
    ['{ "cuont": 1 }', "has no variable $cuont; it has $count", '"cuont"'],
    ["{ count: 1 }", "expected a name in double quotes, found count", "count"],
    ['{ "count": 1, }', "expected a name in double quotes, found }", "}"],
    ['{ "count": 1\n"more": 2 }', "line 2: the variables are not JSON: expected , or }", '"more"'],
    ["[1]", "expected an object", "["],
  ]) {
    await variablesOf(page).fill(variables);
    await marks(page, words, "#variables", token);
  }
});

test("a bad value is marked where it was written", async (t) => {
  const page = await playground(t, OBSERVATORY);
  for (const [where, words, token] of [
    [{ _or: [{ name: { eq: "Mars" } }, { nme: { eq: "Io" } }] }, "has no field nme", '"nme"'],
    [{ kind: { in: ["ROCKY", "ROCK"] } }, "PlanetKind", '"ROCK"'],
    [{ name: { eq: "Mars" }, discovered: { gt: "soon" } }, "not a valid Date", '"gt"'],
  ]) {
    await variablesOf(page).fill(JSON.stringify({ where }, null, 2));
    await run(page, "query ($where: Planet_where) { all: Planet(where: $where) { name } }");
    await marks(page, words, "#variables", token);
  }
  await page.locator("#problems button").click();
  assert.ok(await variablesOf(page).evaluate((area) => area.matches(":focus") && area.value.startsWith('"gt"', area.selectionStart)));
});

test("a SHACL violation is marked at the input that caused it", async (t) => {
  const file = scratchFile("ages.ttl", `${PREFIXES} @prefix sh: <http://www.w3.org/ns/shacl#> .
    ex:Person a sh:NodeShape ; sh:targetClass ex:Person ;
      sh:property [ sh:path ex:age ; sh:datatype xsd:integer ; sh:maxCount 1 ; sh:minInclusive 0 ] .`);
  const page = await playground(t, ["--schema", file, "--data", file, "--mutations"]);
  await run(page, 'mutation {\n  insert_Person(input: { _id: "ex:ann", age: -1 }) { _id }\n}');
  await marks(page, "age: sh:minInclusive asks for at least 0, but found -1 SHACL_VIOLATION", "#operation", "age");
  await variablesOf(page).fill('{ "people": [\n  { "_id": "ex:ann", "age": 30 },\n  { "_id": "ex:bo", "age": -1 }\n] }');
  await run(page, "mutation ($people: [Person_input!]!) {\n  upsert_Person(input: $people) { _id }\n}");
  await marks(page, "Error in the variables, line 3", "#variables", '"age"');
  await screenshot(page, "violation");
});
