// Subscriptions, in our page and in GraphiQL.

import { test } from "node:test";

import { editorOf, playground, run } from "./playground.js";
import { OBSERVATORY, screenshot, shows } from "./support.js";

const renaming = (name) => `mutation Rename { update_Moon(_id: "sky:io", set: { name: "${name}" }) { _id } }`;

test("a subscription follows a write from another tab, until it is stopped", async (t) => {
  const page = await playground(t, [...OBSERVATORY, "--mutations", "--subscriptions"], {}, { cdn: "up" });
  await editorOf(page).fill('subscription Watch { Moon_by_id(_id: "sky:io") { ');
  await editorOf(page).pressSequentially("nam");
  await shows(page, ".suggestions [aria-selected=true]", "name");
  await page.keyboard.type("\n } }");
  await page.locator("#run").click();
  await shows(page, "#response", '"Io"');

  await page.getByLabel("New operation").click();
  await run(page, renaming("Jupiter I"));
  await page.locator("#operations .pick", { hasText: "Watch" }).click();
  await shows(page, "#response", "Jupiter I");
  await shows(page, "#status", "Live · 2 events");
  await screenshot(page, "subscription");
  await page.locator("#stop").click();
  await shows(page, "#caution", "no longer live");

  await page.getByRole("button", { name: "GraphiQL" }).click();
  await page.locator(".graphiql-execute-button").click();
  await shows(page, ".graphiql-response", "Jupiter I");
  await page.request.post(`${page.url()}graphql`, { data: { query: renaming("Galilean") } });
  await shows(page, ".graphiql-response", "Galilean");
});

test("a subscription that is refused, or whose connection ends, is not shown as live", async (t) => {
  const page = await playground(t, OBSERVATORY);
  await editorOf(page).fill("subscription { Moon { name } }");
  await page.locator("#run").click();
  await shows(page, "#status", "Ended · 1 error");
  await shows(page, "#problems", "--subscriptions");

  const body = 'event: next\ndata: {"data":{"Moon":[]}}\n\n: the server is stopping\n\n';
  await page.route("**/graphql", (route) => route.fulfill({ contentType: "text/event-stream", body }));
  await page.locator("#run").click();
  await shows(page, "#caution", "no longer live: the server closed the connection");
});
