// The playground never misleads about what ran, and what an answer is the answer to.

import assert from "node:assert/strict";
import { test } from "node:test";

import { editorOf, playground, run, variablesOf } from "./playground.js";
import { OBSERVATORY, screenshot, shows } from "./support.js";

const WRITABLE = [...OBSERVATORY, "--mutations", "--id-base", "https://example.org/sky/"];
const INSERT = 'mutation Add { insert_Agency(input: { name: "Twice?" }) { _id } }';

async function inserted(page) {
  const data = { query: '{ Agency_aggregate(where: { name: { eq: "Twice?" } }) { count } }' };
  return (await (await page.request.post(`${page.url()}graphql`, { data })).json()).data.Agency_aggregate.count;
}

/** Lets the server carry out the operation with that name, and keeps its answer from the page. */
function withhold(page, name) {
  return new Promise((resolve) => {
    void page.route("**/graphql", async (route) => {
      if (route.request().postDataJSON().operationName !== name) return route.continue();
      await route.fetch();
      resolve(route);
    });
  });
}

test("a double click on Run inserts once, however quick the answer", async (t) => {
  const page = await playground(t, WRITABLE);
  await run(page, INSERT);
  await page.waitForTimeout(600);
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
  await shows(page, "#status", "Answered");
  assert.equal(await inserted(page), 1);
  await page.locator("#run").dblclick();
  await shows(page, "#status", "Answered");
  assert.equal(await inserted(page), 2);
});

test("a mutation is not sent again while it runs, and Stop does not claim to have undone it", async (t) => {
  const page = await playground(t, WRITABLE);
  const carriedOut = withhold(page, "Add");
  await editorOf(page).fill(INSERT);
  await page.locator("#run").click();
  await carriedOut;
  await page.waitForTimeout(600);
  await editorOf(page).press("Control+Enter");
  await page.getByRole("button", { name: "Stop waiting" }).click();
  await shows(page, "#status", "Outcome unknown");
  await shows(page, "#caution", "The mutation may have been written");
  assert.equal(await inserted(page), 1);
  await screenshot(page, "unknown");
});

test("an earlier answer never passes for a new one", async (t) => {
  const page = await playground(t, WRITABLE);
  const hasNoAnswer = async (status, caution) => {
    await shows(page, "#status", status);
    await shows(page, "#caution", caution);
    assert.equal(await page.locator("#response").innerText(), "");
  };
  await run(page, "{ Moon { name } }");
  await variablesOf(page).fill("{ n: 1 }");
  await shows(page, "#caution", "before your edit");
  await page.locator("#run").click();
  await hasNoAnswer("Not run", "the variables are not JSON");

  await variablesOf(page).fill("");
  await run(page);
  const carriedOut = withhold(page, "Slow");
  await editorOf(page).fill("query Slow { Moon { name } }");
  await page.locator("#run").click();
  await carriedOut;
  await page.locator("#stop").click();
  await hasNoAnswer("Stopped", "before there was an answer");

  await run(page, "{ Moon { name } }");
  await page.route("**/graphql", (route) => route.abort("connectionrefused"));
  await page.locator("#run").click();
  await hasNoAnswer("Failed", "the server could not be reached");

  await page.route("**/graphql", (route) => route.fulfill({ status: 504, body: "<h1>A proxy gave up</h1>" }));
  await editorOf(page).fill(INSERT);
  await page.locator("#run").click();
  await hasNoAnswer("Outcome unknown", "HTTP 504");
});
