// Gateways on loopback, in the scratch folder that the tests run in.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

export const EX = "http://example.org/";
const PREFIXES = `PREFIX ex: <${EX}> PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX graphql: <http://datashapes.org/graphql#>
  PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n`;

/** Gives the name back. Turtle gets the usual prefixes. */
export function file(name, text) {
  mkdirSync(dirname(name), { recursive: true });
  writeFileSync(name, name.endsWith(".ttl") ? PREFIXES + text : text);
  return name;
}

export const BANDS = [
  "--schema",
  file("bands.ttl", `
    ex:Band a sh:NodeShape, rdfs:Class ;
      sh:property [ sh:path ex:name ; sh:datatype xsd:string ; sh:maxCount 1 ], [ sh:path ex:song ; sh:class ex:Song ] .
    ex:Song a sh:NodeShape, rdfs:Class ; sh:property [ sh:path ex:title ; sh:datatype xsd:string ; sh:maxCount 1 ] .
    ex:Ballad a sh:NodeShape, rdfs:Class ; rdfs:subClassOf ex:Song .`),
  "--data",
  file("songs.ttl", `
    ex:b1 a ex:Band ; ex:name "Shore" ; ex:song ex:s1, ex:s2, ex:s3 .
    ex:s1 a ex:Song ; ex:title "Wren" . ex:s2 a ex:Song ; ex:title "Auk" . ex:s3 a ex:Ballad ; ex:title "Kite" .`),
  "--mutations",
];

export function shapegate(...words) {
  return execFileSync(process.env.SHAPEGATE, words, { encoding: "utf8" });
}

/** Runs a gateway until the test ends. */
export async function serve(test, flags, variables = {}) {
  const child = spawn(process.env.SHAPEGATE, ["serve", "--bind", "127.0.0.1:0", ...flags], {
    stdio: ["ignore", "pipe", "inherit"],
    env: { ...process.env, ...variables },
  });
  test.after(() => child.kill("SIGKILL"));
  const [line] = await Promise.race([once(child.stdout, "data"), once(child, "exit")]);
  assert.match(String(line), /^listening on /);
  return { url: `${String(line).trim().split(" ").at(-1)}/graphql`, child };
}

export async function post(url, body, headers = {}) {
  const options = { method: "POST", headers: { "content-type": "application/json", ...headers }, body: JSON.stringify(body) };
  return (await fetch(url, options)).json();
}
