// The example front end, built as its documentation says.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, symlinkSync } from "node:fs";
import { test } from "node:test";

import { OBSERVATORY, SCRATCH, SHAPEGATE_CACHE, open, screenshot, serve, shows, start } from "./support.js";

test("the generated types compile, and the front end lists, pages, sorts, searches and filters", async (t) => {
  const cwd = `${SCRATCH}/frontend`;
  cpSync("examples/frontend", cwd, { recursive: true, filter: (path) => !path.endsWith("node_modules") });
  symlinkSync(`${SHAPEGATE_CACHE}/npm/frontend/node_modules`, `${cwd}/node_modules`);
  const env = { ...process.env, GATEWAY: await serve(t, OBSERVATORY), NO_COLOR: "1", npm_config_update_notifier: "false" };
  execFileSync("npm", ["run", "build"], { cwd, env, encoding: "utf8" });
  const preview = ["preview", "--host", "127.0.0.1", "--port", "0"];
  const page = await open(t, await start(t, "node_modules/.bin/vite", preview, { cwd, env }));
  const names = () => page.locator("tbody th").allTextContents();

  await shows(page, "caption", "10 of 26");
  assert.deepEqual((await names()).slice(0, 3), ["Jupiter", "Saturn", "Uranus"]);
  await screenshot(page, "frontend");
  for (const count of [20, 26]) {
    await page.getByRole("button", { name: "Show more" }).click();
    await shows(page, "caption", `${count} of 26`);
  }
  assert.equal(new Set(await names()).size, 26);

  await page.getByLabel("Order").selectOption("By name");
  await page.getByLabel("Search").fill("TI");
  await shows(page, "caption", "2 of 2");
  assert.deepEqual(await names(), ["Titan", "Titania"]);
  await shows(page, "tbody tr", "Voyager 1, Cassini-Huygens");

  await page.getByLabel("Search").fill("erd");
  await page.getByRole("option", { name: "Erde" }).click();
  await shows(page, "caption", "1 of 1");
  assert.deepEqual(await names(), ["Earth"]);

  await page.getByLabel("Search").fill("");
  await page.getByRole("button", { name: "Dwarf Planet" }).click();
  await page.getByRole("button", { name: "NASA (2)" }).click();
  await shows(page, "caption", "2 of 2");
  assert.deepEqual(await names(), ["Ceres", "Pluto"]);

  await page.setViewportSize({ width: 320, height: 640 });
  await screenshot(page, "frontend-phone");
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);

  await page.route("**/graphql", (route) => route.fulfill({ status: 200, contentType: "text/plain", body: "" }));
  await page.getByLabel("Search").fill("ceres");
  await shows(page, "[role=alert]", "The gateway does not answer");
  await page.unroute("**/graphql");
  await page.getByRole("button", { name: "Try again" }).click();
  await shows(page, "caption", "1 of 1");
});
