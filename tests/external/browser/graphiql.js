// GraphiQL, whose files the tests answer from the npm copy.

import assert from "node:assert/strict";
import { test } from "node:test";

import { OBSERVATORY, open, screenshot, serve, shows } from "./support.js";

test("GraphiQL takes over where it loads, runs an example, and gives way when asked", async (t) => {
  const page = await open(t, await serve(t, OBSERVATORY), { cdn: "up" });
  await shows(page, ".graphiql-tab", "Aggregates");
  await page.locator(".graphiql-execute-button").click();
  await shows(page, ".graphiql-response", "Ganymede");
  await page.getByRole("button", { name: "Show Documentation Explorer" }).click();
  await shows(page, ".graphiql-doc-explorer", "Planet_where");
  await screenshot(page, "graphiql");

  await page.getByRole("button", { name: "Built-in playground" }).click();
  await page.reload();
  await shows(page, "#schema", "Planet_by_id");
  assert.equal(await page.evaluate(() => typeof window.GraphiQL), "undefined");
  await page.getByRole("button", { name: "GraphiQL" }).click();
  await shows(page, ".graphiql-tab", "Aggregates");
});

test("files that are not the pinned ones never run", async (t) => {
  const page = await open(t, await serve(t, OBSERVATORY), { cdn: "altered" });
  await page.locator("#switch:disabled").waitFor();
  await page.locator("#run").click();
  await shows(page, "#response", "Ganymede");
  assert.equal(await page.evaluate(() => typeof window.React), "undefined");
});
