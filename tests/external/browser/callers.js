// The page as a caller with a token, and with a role.

import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { resolve } from "node:path";
import { test } from "node:test";

import { editorOf, pane, playground, run } from "./playground.js";
import { OBSERVATORY, open, scratchFile, screenshot, serve, shows } from "./support.js";

const SECRET = "a secret that only these tests know of";

function tokenOf(claims) {
  const payload = { iss: "https://login.example.org/", aud: "sky", exp: Math.round(Date.now() / 1000) + 3600, ...claims };
  const signed = [{ alg: "HS256" }, payload].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `${signed}.${createHmac("sha256", SECRET).update(signed).digest("base64url")}`;
}

test("it asks with the bearer token", async (t) => {
  const page = await open(t, await serve(t, [...OBSERVATORY, "--token-env", "TOKEN"], { TOKEN: "open sesame" }));
  await run(page);
  await shows(page, "#problems", "UNAUTHENTICATED");
  await page.getByLabel("Bearer token").fill("open sesame");
  await run(page);
  await shows(page, "#response", "Ganymede");
  await shows(page, "#data", "Planet");
});

test("it shows the schema and the data of the token's role", async (t) => {
  const config = scratchFile("roles.toml", `
    schema = "${resolve("schemas/observatory/shapes.ttl")}"
    data = "${resolve("schemas/observatory/data.ttl")}"
    auth = { issuer = "https://login.example.org/", audience = "sky", secret-env = "SECRET" }
    [[role]]
    id = "curator"
    allow._Node = { read = true }
    [[role]]
    id = "pupil"
    allow.Planet = { read = "{ kind: { eq: ROCKY } }", hide = ["hasRings"] }`);
  const page = await playground(t, ["--config", config], { SECRET });
  await shows(page, "#data", "token");
  const token = tokenOf({ sub: "ann", roles: ["curator", "pupil"] });
  await page.getByLabel("Bearer token").fill(token);
  await shows(page, "#data .row", "Moon");
  await run(page, "{ Planet { name hasRings } }");
  await shows(page, "#response", "Saturn");

  await page.getByLabel("Role", { exact: true }).fill("pupil");
  await shows(page, "#problems", "does not have a field hasRings");
  await shows(page, "#data .row", "Planet 4");
  assert.equal(await page.locator("#data .row", { hasText: "Moon" }).count(), 0);
  assert.doesNotMatch(await page.locator("#response").innerText(), /Saturn/);
  await screenshot(page, "role");
  await pane(page, "Schema");
  await shows(page, "#schema", "Planet_by_id");
  assert.doesNotMatch(await page.locator("#schema").innerText(), /Moon/);
  await editorOf(page).fill("{ Planet { ");
  await editorOf(page).press("Control+Space");
  await shows(page, ".suggestions", "kind");
  assert.doesNotMatch(await page.locator("#operation .suggestions").innerText(), /hasRings/);

  await page.getByLabel("Role", { exact: true }).fill("janitor");
  await shows(page, "#schema", "janitor");
  assert.ok(!(await page.evaluate(() => JSON.stringify(localStorage))).includes(token));
});
