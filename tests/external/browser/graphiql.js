// GraphiQL, whose files the tests answer from the npm copy.

import assert from "node:assert/strict";
import { test } from "node:test";

import { editorOf, run, variablesOf } from "./playground.js";
import { OBSERVATORY, open, screenshot, serve, shows } from "./support.js";

test("GraphiQL is fetched only when picked, and the texts go along both ways", async (t) => {
  const page = await open(t, await serve(t, OBSERVATORY), { cdn: "up" });
  const elsewhere = () => page.evaluate(() => performance.getEntriesByType("resource").filter(({ name }) => !name.startsWith(origin)).length);
  const query = "query Mine($n: Int) { Moon(limit: $n, orderBy: [{ radiusKm: DESC }]) { name } }";
  await run(page, "query Other { __typename }");
  await page.getByLabel("New operation").click();
  await variablesOf(page).fill('{ "n": 1 }');
  await run(page, query);
  assert.equal(await elsewhere(), 0);

  await page.getByRole("button", { name: "GraphiQL" }).click();
  await shows(page, ".graphiql-tab", "Other");
  await page.locator(".graphiql-execute-button").click();
  await shows(page, ".graphiql-response", "Ganymede");
  assert.doesNotMatch(await page.locator(".graphiql-response").innerText(), /Titan/);
  await screenshot(page, "graphiql");
  for (const [editor, typed] of [[0, " # there"], [1, " "]]) {
    await page.locator(".graphiql-editors .CodeMirror").nth(editor).click();
    await page.keyboard.press("Control+End");
    await page.keyboard.type(typed);
  }
  await page.getByRole("button", { name: "Built-in playground" }).click();
  assert.equal(await editorOf(page).inputValue(), `${query} # there`);
  assert.equal(await variablesOf(page).inputValue(), '{ "n": 1 } ');
  assert.deepEqual(await page.locator("#operations .pick").allInnerTexts(), ["Other", "Mine"]);

  await editorOf(page).fill(`${query} # back`);
  await page.getByRole("button", { name: "GraphiQL" }).click();
  await shows(page, ".graphiql-query-editor", "# back");
  await page.locator(".graphiql-tab-add").click();
  await shows(page, ".graphiql-tab-active", "untitled");
  await page.locator(".graphiql-editors .CodeMirror").first().click();
  await page.keyboard.type("query Third ");
  await shows(page, ".graphiql-query-editor", "Third");
  await page.reload();
  await shows(page, "#data", "Planet");
  assert.deepEqual(await page.locator("#operations .pick").allInnerTexts(), ["Other", "Mine", "Third"]);
  assert.equal(await elsewhere(), 0);
});

test("files that are not the pinned ones never run", async (t) => {
  const page = await open(t, await serve(t, OBSERVATORY), { cdn: "altered" });
  await run(page);
  await page.getByRole("button", { name: "GraphiQL" }).click();
  await shows(page, "[role=alert]", "GraphiQL is not available");
  await shows(page, "#response", "Ganymede");
  assert.equal(await page.evaluate(() => typeof window.React), "undefined");
});

test("the page works on while the CDN hangs", async (t) => {
  const page = await open(t, await serve(t, OBSERVATORY), { cdn: "hanging" });
  await run(page);
  await page.getByRole("button", { name: "GraphiQL" }).click();
  await shows(page, "#switch", "Loading");
  await run(page, '{ Moon_by_id(_id: "sky:io") { name } }');
  await shows(page, "#response", '"Io"');
});
