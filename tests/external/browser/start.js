// A newcomer's first minute.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { PREFIXES, editorOf, pane, playground, run } from "./playground.js";
import { OBSERVATORY, scratchFile, screenshot, shows } from "./support.js";

const TOWNS = `${PREFIXES} ex:Town a rdfs:Class . ex:Port a rdfs:Class . ex:River a rdfs:Class . ex:Lake a rdfs:Class .
  ex:area rdfs:domain ex:Town ; rdfs:range xsd:decimal . ex:people rdfs:domain ex:Town ; rdfs:range xsd:integer .
  ex:on rdfs:domain ex:Town ; rdfs:range ex:River .
  ex:a a ex:Town ; ex:people 700000000000000001 ; ex:on ex:r . ex:b a ex:Town . ex:r a ex:River .`;

for (const naming of [[], ["--naming", "camel"]]) {
  test(`it opens on the types that have data, and a click runs a first query ${naming.join(" ")}`, async (t) => {
    const file = scratchFile("towns.ttl", TOWNS);
    const page = await playground(t, ["--schema", file, "--data", file, ...naming]);
    await shows(page, "#data", "also has 2 types with no data");
    assert.match((await page.locator("#data .row").allTextContents()).join(), /^\w*Town 2,\w*River 1$/);
    await page.locator("#data .row").first().click();
    await shows(page, "#response", "http://example.org/r");
    assert.match(await editorOf(page).inputValue(), /^{\s+\w*town\(limit: 10\) {\s+_id\s+\w*people\s+\w*on\(limit: 3\) { _id }\s+}\s+}\s$/i);

    await pane(page, "Table");
    assert.match((await page.locator("#table th").allInnerTexts()).join(), /^_id,\w*people,\w*on\._id$/i);
    const cells = ["http://example.org/a", "700000000000000001", "http://example.org/r", "http://example.org/b", "", ""];
    assert.deepEqual(await page.locator("#table td").allInnerTexts(), cells);
    await pane(page, "SPARQL");
    await shows(page, "#sparql", "start the server with --explain");
  });
}

test("it says when --publish used has left types out", async (t) => {
  const file = scratchFile("towns.ttl", TOWNS);
  const page = await playground(t, ["--schema", file, "--data", file, "--publish", "used"]);
  await shows(page, "#data", "--publish used has left out 2 types");
});

test("the README's command shows the SPARQL", async (t) => {
  const [, flags] = /^cargo run -- serve (.*?) *#/m.exec(readFileSync("README.md", "utf8"));
  const page = await playground(t, flags.split(" "));
  await shows(page, "#data .row", "Planet 8");
  await run(page);
  await screenshot(page, "response");
  await pane(page, "SPARQL");
  await shows(page, "#sparql", "SELECT");
  await screenshot(page, "sparql");
  await page.getByRole("tab", { name: "SPARQL" }).press("ArrowLeft");
  await shows(page, "#table", "Ganymede");
  await pane(page, "Table");
  await screenshot(page, "playground");
});

test("on a phone it fits the width, and a tap on a type brings its answer into view", async (t) => {
  const page = await playground(t, OBSERVATORY, {}, { viewport: { width: 390, height: 760 }, isMobile: true, hasTouch: true });
  await shows(page, "#data .row", "Moon");
  await screenshot(page, "phone");
  await page.locator("#data .row", { hasText: "Moon" }).tap();
  await shows(page, "#response", "radiusKm");
  await screenshot(page, "phone-answer");
  assert.ok((await page.locator("#response").boundingBox()).y < 300);
  assert.equal(await page.evaluate(() => Math.max(...["html", "main"].map((tag) => document.querySelector(tag).scrollWidth))), 390);
});
