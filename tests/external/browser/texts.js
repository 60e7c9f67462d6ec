// The playground loses no text.

import assert from "node:assert/strict";
import { test } from "node:test";

import { editorOf, pane, playground, run, variablesOf } from "./playground.js";
import { OBSERVATORY, screenshot, shows } from "./support.js";

const MINE = ["query Mine($n: Int) { Moon(limit: $n) { name } }", '{ "n": 2 }'];

const texts = (page) => Promise.all([editorOf(page).inputValue(), variablesOf(page).inputValue()]);
const titles = (page) => page.locator("#operations .pick").allInnerTexts();
const pick = (page, name) => page.locator("#operations").getByRole("button", { name, exact: true }).click();

async function write(page, [query, variables]) {
  await editorOf(page).fill(query);
  await variablesOf(page).fill(variables);
}

test("examples and their variables overwrite nothing, also across a reload", async (t) => {
  const page = await playground(t, OBSERVATORY);
  await write(page, MINE);
  await pane(page, "Examples");
  await page.getByRole("button", { name: "01-planets" }).click();
  await page.getByRole("button", { name: "02-one-mission" }).click();
  await editorOf(page).press("#");
  await variablesOf(page).fill('{ "id": "sky:juno" }');
  const edited = await texts(page);
  await page.getByRole("button", { name: "01-planets" }).click();
  assert.deepEqual(await titles(page), ["Mine", "OneMission", "Planets"]);
  await screenshot(page, "examples");

  await page.reload();
  await pick(page, "Mine");
  assert.deepEqual(await texts(page), MINE);
  await pick(page, "OneMission");
  assert.deepEqual(await texts(page), edited);
});

test("the history has what was run or closed, with its variables", async (t) => {
  const page = await playground(t, OBSERVATORY);
  await write(page, MINE);
  await run(page);
  await write(page, ["query Unfinished {", "{"]);
  await page.getByLabel("Close Unfinished").click();
  await page.reload();
  await shows(page, "#data", "Planet");
  await pane(page, "History");
  await page.locator("#history .row", { hasText: "Unfinished" }).click();
  assert.deepEqual(await texts(page), ["query Unfinished {", "{"]);
  await page.locator("#history .row", { hasText: "Mine" }).click();
  assert.deepEqual(await texts(page), MINE);
  await screenshot(page, "history");
});

test("two windows keep each other's operations, and the draft of release 1", async (t) => {
  const page = await playground(t, OBSERVATORY);
  await page.evaluate(([query, variables]) => Object.assign(localStorage, { "shapegate:/:draft": query, "shapegate:/:variables": variables }), MINE);
  await page.reload();
  assert.deepEqual(await texts(page), MINE);
  const other = await page.context().newPage();
  await other.goto(page.url());
  await shows(other, "#operations", "Mine");
  await other.getByLabel("New operation").click();
  await write(other, ["query Theirs { __typename }", ""]);
  await shows(page, "#operations", "Theirs");
  await write(page, ["query Changed { __typename }", ""]);
  await shows(other, "#operations", "Changed");
  await other.reload();
  await shows(other, "#data", "Planet");
  assert.deepEqual(await titles(other), ["Changed", "Theirs"]);
});

test("it says so when the browser stores nothing", async (t) => {
  const page = await playground(t, OBSERVATORY);
  await page.evaluate(() => {
    Storage.prototype.setItem = () => {
      throw new DOMException("full", "QuotaExceededError");
    };
  });
  await run(page, MINE[0]);
  await shows(page, "[role=alert]", "cannot store your operations");
});
