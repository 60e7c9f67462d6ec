// What a user does on the playground.

import { open, serve, shows } from "./support.js";

export const PREFIXES = `@prefix ex: <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
  @prefix xsd: <http://www.w3.org/2001/XMLSchema#> . `;

export const editorOf = (page) => page.getByLabel("Operation", { exact: true });
export const variablesOf = (page) => page.getByLabel("Variables", { exact: true });
const started = (page) => page.locator("#operations li").first().waitFor();

export async function pane(page, name) {
  await started(page);
  await page.getByRole("tab", { name }).click();
}

export async function playground(test, flags, variables, options) {
  const page = await open(test, await serve(test, flags, variables), options);
  await started(page);
  return page;
}

/** Clicks Run, and waits for the answer. */
export async function run(page, operation) {
  await started(page);
  if (operation) await editorOf(page).fill(operation);
  await page.locator("#run").click();
  await shows(page, "#status", "Answered");
}
