// Completion in both editors, and the search of the schema.

import assert from "node:assert/strict";
import { test } from "node:test";

import { PREFIXES, editorOf, pane, playground, variablesOf } from "./playground.js";
import { OBSERVATORY, scratchFile, screenshot, shows } from "./support.js";

test("it completes from the schema", async (t) => {
  const page = await playground(t, OBSERVATORY);
  for (const [before, typed, completed] of [
    ["{ ", "Planet_c", "Planet_connection"],
    ["{ big: Planet(limit: 1) { name moons { ", "radi", "radiusKm"],
    ["{ Planet(", "wh", "where: "],
    ["{ Moon(where: { _or: [{ planet: { kind: { ", "notI", "notIn: "],
    ["{ Planet(where: { kind: { in: [ROCKY, ", "ice", "ICE_GIANT"],
    ["{ Body { discoverer { ... on ", "As", "Astronomer"],
    ["{ Body { ... on Moon { ", "plan", "planet"],
    ["{ Body { name @", "sk", "skip"],
    ["{ Body { name @skip(if: ", "t", "true"],
    ["fragment F on Moon { name } query ($by: [", "Moon_o", "Moon_orderBy"],
    ["query ($count: Int) { Moon(limit: ", "$", "$count"],
  ]) {
    await editorOf(page).fill(before);
    await editorOf(page).pressSequentially(typed);
    await shows(page, ".suggestions [aria-selected=true]", completed.replace(": ", ""));
    await editorOf(page).press("Enter");
    assert.equal(await editorOf(page).inputValue(), before + completed);
  }
});

test("Enter after a finished name is a line break", async (t) => {
  const page = await playground(t, OBSERVATORY);
  await editorOf(page).fill("{ Planet { ");
  await editorOf(page).pressSequentially("moons");
  await shows(page, ".suggestions", "moons_aggregate");
  await page.keyboard.type("\nkind");
  assert.equal(await editorOf(page).inputValue(), "{ Planet { moons\nkind");
});

test("an exact name comes first, and Back returns to the search", async (t) => {
  const classes = ["AStudent", "Student", "StudentUnion", "Event", ...Array.from({ length: 50 }, (_, n) => `A${n}Event`)];
  const file = scratchFile("names.ttl", PREFIXES + classes.map((name) => `ex:${name} a rdfs:Class .`).join("\n"));
  const page = await playground(t, ["--schema", file, "--data", file]);
  await editorOf(page).fill("{ ");
  await editorOf(page).pressSequentially("Student");
  await page.waitForFunction(() => document.querySelector(".suggestions [aria-selected=true] span")?.textContent === "ex_Student");
  await editorOf(page).press("Enter");
  assert.equal(await editorOf(page).inputValue(), "{ ex_Student");

  await pane(page, "Schema");
  await page.getByLabel("Search the schema").fill("Event");
  await shows(page, "#schema h3", "Types");
  await page.locator("#schema .link").first().click();
  await shows(page, "#schema h2", /^type ex_Event$/);
  await page.getByRole("button", { name: "Back" }).click();
  await shows(page, "#schema h3", "Types");
  assert.equal(await page.getByLabel("Search the schema").inputValue(), "Event");
});

test("the variables' editor completes, and can be resized", async (t) => {
  const page = await playground(t, OBSERVATORY);
  await editorOf(page).fill("query ($where: Planet_where, $all: Boolean!) { Planet(where: $where) { name @skip(if: $all) } }");
  for (const [before, typed, name, completed] of [
    ["{ ", '"wh', "where", '"where": '],
    ['{ "all": ', "t", "true", "true"],
    ['{ "all": true, "where": { "_or": [{}, { ', "kin", "kind", '"kind": '],
    ['{ "where": { "kind": { "in": ["ROCKY", ', '"ice', "ICE_GIANT", '"ICE_GIANT"'],
  ]) {
    await variablesOf(page).fill(before);
    await variablesOf(page).pressSequentially(typed);
    await shows(page, "#variables [aria-selected=true]", name);
    await variablesOf(page).press("Enter");
    assert.equal(await variablesOf(page).inputValue(), before + completed);
  }

  const height = async () => (await page.locator("#variables").boundingBox()).height;
  const [first, bar] = [await height(), await page.getByRole("separator").boundingBox()];
  await page.mouse.move(bar.x + 200, bar.y + 5);
  await page.mouse.down();
  await page.mouse.move(bar.x + 200, bar.y - 195);
  await page.mouse.up();
  assert.ok(Math.abs((await height()) - first - 200) < 3);
  await page.getByRole("separator").press("ArrowDown");
  await page.reload();
  await shows(page, "#variables", "ICE_GIANT");
  assert.ok(Math.abs((await height()) - first - 160) < 3);
  await screenshot(page, "resized");
});
