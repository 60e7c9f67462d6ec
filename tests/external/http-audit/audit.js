// Runs every audit of graphql-http against `$SHAPEGATE serve`. Optional ones must pass too.

import { spawn } from "node:child_process";
import console from "node:console";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import process from "node:process";

const { SHAPEGATE, SHAPEGATE_CACHE, SCRATCH } = process.env;
const { auditServer } = createRequire(`${SHAPEGATE_CACHE}/npm/http-audit/`)("graphql-http");

const file = `${SCRATCH}/cities.ttl`;
writeFileSync(file, "<http://example.org/City> a <http://www.w3.org/2000/01/rdf-schema#Class> .");
const flags = ["serve", "--schema", file, "--data", file, "--mutations", "--bind", "127.0.0.1:0"];
const server = spawn(SHAPEGATE, flags, { stdio: ["ignore", "pipe", "inherit"] });
try {
  const [line] = await once(server.stdout, "data");
  const results = await auditServer({ url: `${String(line).trim().split(" ").at(-1)}/graphql` });
  const failed = results.filter((result) => result.status !== "ok");
  for (const { id, name, reason } of failed) console.error(`FAIL ${id} ${name}: ${reason}`);
  console.log(`${results.length - failed.length} of ${results.length} audits passed`);
  process.exitCode = failed.length > 0 || results.length === 0 ? 1 : 0;
} finally {
  server.kill();
}
