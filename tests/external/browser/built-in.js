// The built-in playground.

import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { createServer, request } from "node:http";
import { test } from "node:test";

import { PREFIXES, editorOf, pane, playground, run, variablesOf } from "./playground.js";
import { OBSERVATORY, SCRATCH, open, scratchFile, screenshot, serve, shows } from "./support.js";

test("it runs every example, as JSON and as RDF", async (t) => {
  const page = await playground(t, OBSERVATORY);
  await run(page);
  await shows(page, "#response", '"name": "Ganymede"');
  await pane(page, "Examples");
  const examples = await page.locator("#examples .row").all();
  assert.ok(examples.length >= 10);
  for (const example of examples) {
    await example.click();
    await run(page);
    assert.equal(await page.locator("#problems").innerText(), "", await example.innerText());
  }
  await page.locator("#format").selectOption("N-Triples");
  await run(page, '{ Moon_by_id(_id: "sky:io") { name } }');
  await shows(page, "#response", '<https://example.org/sky/io> <https://example.org/sky/name> "Io"');
});

test("it has a schema browser, and both themes", async (t) => {
  const page = await open(t, await serve(t, [...OBSERVATORY, "--explain"]));
  await pane(page, "Schema");
  await page.getByPlaceholder("Search the schema").fill("hasring");
  await page.getByRole("button", { name: "Planet.hasRings" }).click();
  await shows(page, "#schema h2", "type Planet");
  await page.getByRole("button", { name: "[Moon!]!" }).click();
  await shows(page, "#schema", "A body that circles a planet.");
  await page.getByRole("button", { name: "Back" }).click();
  await shows(page, "#schema h2", "type Planet");

  await run(page);
  await editorOf(page).evaluate((area) => {
    const end = area.value.lastIndexOf("radiusKm") + "radiusKm".length;
    area.focus();
    area.setSelectionRange(end, end);
  });
  await page.keyboard.type("\ndis");
  await shows(page, ".suggestions", "discovered");
  await screenshot(page, "schema");
  await page.locator("#theme").click();
  assert.equal(await page.evaluate(() => getComputedStyle(document.documentElement).colorScheme), "dark");
  await shows(page, "#problems", "GRAPHQL_VALIDATION_FAILED");
  await screenshot(page, "dark");
});

test("errors and warnings are marked at their place, and numbers keep their digits", async (t) => {
  const file = scratchFile("misfit.ttl", `${PREFIXES} ex:n rdfs:domain ex:T ; rdfs:range xsd:integer .
    ex:a a ex:T ; ex:n "many", 700000000000000001 .`);
  const page = await open(t, await serve(t, ["--schema", file, "--data", file]));
  await run(page, '{ ex_T(where: {rdfs_label: {eq: "🌍🌍🌍🌍"}}) { _id oops } }');
  assert.equal(await page.locator(".colours .error").innerText(), "oops");
  await variablesOf(page).fill('{ "n": 700000000000000001 }');
  await run(page, "fragment F on ex_T { x: ex_n }\nquery ($n: Integer) { ex_T(where: {ex_n: {eq: $n}}) { ...F } }");
  await shows(page, "#problems .warning", "VALUE_MISMATCH");
  assert.equal(await page.locator(".colours .warning").innerText(), "ex_n");
  await shows(page, "#response", "700000000000000001");
});

test("checking while one types runs nothing", async (t) => {
  const page = await open(t, await serve(t, [...OBSERVATORY, "--mutations"]));
  await run(page);
  const checked = page.waitForResponse((response) => response.request().postData()?.includes("delete_Moon"));
  await editorOf(page).fill('mutation { delete_Moon(_id: "sky:io") }');
  await checked;
  await run(page, '{ Moon_by_id(_id: "sky:io") { name } }');
  await shows(page, "#response", '"Io"');
});

test("text from schemas, data and examples stays text", async (t) => {
  const markup = "</script><b id=injected>{start}</b>";
  const file = scratchFile("markup.ttl", `${PREFIXES} ex:T a rdfs:Class ; rdfs:comment "${markup}" .
    ex:a a ex:T ; rdfs:label "${markup}" .`);
  mkdirSync(`${SCRATCH}/markup`);
  scratchFile("markup/<b id=injected>.graphql", `# ${markup}\n{ ex_T { rdfs_label } }`);
  const page = await open(t, await serve(t, ["--schema", file, "--data", file, "--queries", `${SCRATCH}/markup`]));
  await run(page);
  await pane(page, "Schema");
  await page.getByRole("button", { name: "[ex_T]!" }).click();
  for (const place of ["#operation .colours", "#response", "#schema"]) await shows(page, place, markup);
  for (const name of ["Table", "Examples", "History"]) {
    await pane(page, name);
    await shows(page, `#${name.toLowerCase()}`, name === "History" ? "ex_T" : markup);
  }
  assert.equal(await page.locator("#injected").count(), 0);
});

test("it works under a path prefix, with or without a final slash", async (t) => {
  const gateway = await serve(t, OBSERVATORY);
  const proxy = createServer((incoming, outgoing) => {
    if (!incoming.url.startsWith("/sky/api")) return outgoing.writeHead(404).end();
    const forwarded = request(gateway + incoming.url.slice("/sky/api".length), { method: incoming.method, headers: incoming.headers });
    incoming.pipe(forwarded).on("response", (reply) => reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers)));
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  t.after(() => proxy.close().closeAllConnections());
  for (const path of ["/sky/api", "/sky/api/"]) {
    const page = await open(t, `http://127.0.0.1:${proxy.address().port}${path}`);
    await run(page);
    await shows(page, "#response", "Ganymede");
  }
});

test("a big schema is read a type at a time", async (t) => {
  const lines = Array.from({ length: 400 }, (_, n) => [
    `ex:C${n} rdfs:subClassOf ex:Top . ex:p${n % 100} rdfs:domain ex:Top ; rdfs:range ex:C${n % 100} .`,
  ]);
  const file = scratchFile("big.ttl", PREFIXES + lines.join("\n"));
  const page = await open(t, await serve(t, ["--schema", file, "--data", file, "--publish", "all"]));
  await shows(page, "#data", "No type has data");
  await pane(page, "Schema");
  await shows(page, "#schema", "Show more");
  await editorOf(page).fill("{ ex_C7 { ");
  await editorOf(page).pressSequentially("ex_p42_");
  await shows(page, ".suggestions", "ex_p42_aggregate");
  const sizes = await page.evaluate(() => performance.getEntriesByType("resource").map((it) => it.decodedBodySize));
  assert.ok(Math.max(...sizes) < 2_000_000, String(sizes));
});
