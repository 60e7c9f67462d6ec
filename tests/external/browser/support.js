// A gateway on loopback, and a browser whose requests go nowhere else.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import { after } from "node:test";

export const { SHAPEGATE, SHAPEGATE_CACHE, SCRATCH, SCREENSHOTS, PATH } = process.env;
const PACKAGES = `${SHAPEGATE_CACHE}/npm/browser/node_modules`;
const CDN = /^https:\/\/cdn\.jsdelivr\.net\/npm\/([\w-]+)@([\d.]+)\/(.+)$/;

export const OBSERVATORY = [
  ...["--schema", "schemas/observatory/shapes.ttl", "--data", "schemas/observatory/data.ttl"],
  ...["--queries", "queries/observatory"],
];

const browser = await createRequire(`${PACKAGES}/`)("playwright-core").chromium.launch({
  executablePath: PATH.split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync),
  args: ["--disable-gpu", "--disable-quic", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});
after(() => browser.close());

export function scratchFile(name, text) {
  writeFileSync(join(SCRATCH, name), text);
  return join(SCRATCH, name);
}

/** Runs a program until the test ends, and gives the address that it prints. */
export async function start(test, program, words, options = {}) {
  const child = spawn(program, words, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  test.after(() => child.kill());
  let said = "";
  child.stderr.on("data", (text) => (said += text));
  const listening = new Promise((resolve) => {
    child.stdout.on("data", (text) => {
      const address = /http:\/\/127\.0\.0\.1:\d+/.exec(text);
      if (address) resolve(address[0]);
    });
  });
  const address = await Promise.race([listening, once(child, "exit").then(() => null)]);
  assert.ok(address, said);
  return address;
}

export function serve(test, flags, variables = {}) {
  return start(test, SHAPEGATE, ["serve", "--bind", "127.0.0.1:0", ...flags], { env: { ...process.env, ...variables } });
}

/** `cdn` says how requests for GraphiQL fare: "down", "hanging", "altered", or "up" from the npm copy. */
export async function open(test, url, { cdn = "down", ...options } = {}) {
  const context = await browser.newContext({ viewport: { width: 1440, height: 760 }, locale: "en-US", ...options });
  context.setDefaultTimeout(60_000);
  const faults = [];
  await context.route(
    ({ hostname }) => hostname !== "127.0.0.1",
    (route) => {
      const [, name, version, file] = CDN.exec(route.request().url()) ?? [];
      if (!name) faults.push(`a request for ${route.request().url()}`);
      if (!name || cdn === "down") return route.abort();
      if (cdn === "hanging") return;
      assert.equal(JSON.parse(readFileSync(`${PACKAGES}/${name}/package.json`)).version, version);
      const body = Buffer.concat([readFileSync(`${PACKAGES}/${name}/${file}`), Buffer.from(cdn === "altered" ? " " : "")]);
      const contentType = file.endsWith(".css") ? "text/css" : "text/javascript";
      return route.fulfill({ body, contentType, headers: { "Access-Control-Allow-Origin": "*" } });
    },
  );
  const page = await context.newPage();
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => message.text().includes("Content Security Policy") && faults.push(message.text()));
  test.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url, { waitUntil: "domcontentloaded" });
  return page;
}

/** Waits until an element that matches the selector is visible with the text. */
export function shows(page, selector, text) {
  return page.locator(selector, { hasText: text }).first().waitFor();
}

export async function screenshot(page, name) {
  if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `${name}.png`) });
}
