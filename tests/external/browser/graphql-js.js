// graphql-js.js SOURCES: graphql-js builds a valid schema from the SDL, from the printed introspection and from its
// own introspection query with every option on, and the three are the same.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";

const { SHAPEGATE, SHAPEGATE_CACHE } = process.env;
const graphql = createRequire(`${SHAPEGATE_CACHE}/npm/browser/`)("graphql");
const sources = process.argv.slice(2);
const run = (...words) => execFileSync(SHAPEGATE, [...words, ...sources], { encoding: "utf8", maxBuffer: 2 ** 29, stdio: "pipe" });

const query = graphql.getIntrospectionQuery({
  specifiedByUrl: true,
  directiveIsRepeatable: true,
  schemaDescription: true,
  inputValueDeprecation: true,
  experimentalDirectiveDeprecation: true,
  oneOf: true,
});
const schemas = [
  graphql.buildSchema(run("schema")),
  graphql.buildClientSchema(JSON.parse(run("schema", "--format", "introspection")).data),
  graphql.buildClientSchema(JSON.parse(run("query", "-e", query)).data),
];
for (const schema of schemas) {
  graphql.assertValidSchema(schema);
  assert.equal(graphql.printSchema(schema), graphql.printSchema(schemas[0]));
}
console.log(`${Object.keys(schemas[0].getTypeMap()).length} types are valid: ${sources.join(" ")}`);
