// Two gateways and a hand-written subgraph in one supergraph.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import test from "node:test";

import { composeServices } from "@apollo/composition";
import { ApolloGateway } from "@apollo/gateway";
import { buildSubgraphSchema } from "@apollo/subgraph";
import { graphql, parse, validate } from "graphql";

import { EX, file, post, serve } from "./support.js";

const NAME = "[ sh:path rdfs:label ; graphql:name 'name' ; sh:datatype xsd:string ; sh:maxCount 1 ]";

const WINES = [
  "--schema",
  file("wines.ttl", `
    ex:Wine a sh:NodeShape, rdfs:Class ; sh:property ${NAME}, [ sh:path ex:grownAt ; sh:class ex:Estate ],
      [ sh:path ex:code ; sh:datatype xsd:string ; sh:minCount 1 ; sh:maxCount 1 ; graphql:isIDField true ] .
    ex:Port a sh:NodeShape, rdfs:Class ; rdfs:subClassOf ex:Wine .
    ex:Estate a sh:NodeShape, rdfs:Class .
    ex:api a graphql:Schema ; graphql:publicShape ex:Wine, ex:Port ; graphql:protectedShape ex:Estate .`),
  "--data",
  file("wine-data.ttl", `
    ex:w1 a ex:Wine ; rdfs:label "Pale" ; ex:code "W-1" ; ex:grownAt ex:e1 .
    ex:w2 a ex:Wine ; rdfs:label "Ruby" ; ex:code "W-2" .`),
];

const ESTATES = [
  "--schema",
  file("estates.ttl", `
    ex:Estate a sh:NodeShape, rdfs:Class ; sh:property ${NAME}, [ sh:path ex:acres ; sh:datatype xsd:int ; sh:maxCount 1 ],
      [ sh:path ex:flagship ; sh:class ex:Wine ; sh:maxCount 1 ] .
    ex:Wine a sh:NodeShape, rdfs:Class .
    ex:api a graphql:Schema ; graphql:publicShape ex:Estate ; graphql:protectedShape ex:Wine .`),
  "--data",
  file("estate-data.ttl", `
    ex:e1 a ex:Estate ; rdfs:label "Hill" ; ex:acres 12 ; ex:flagship ex:w1 .
    ex:e2 a ex:Estate ; rdfs:label "Dale" ; ex:acres 3 .`),
];

const REVIEWS = `
  extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key"])
  type Query { reviews: [Review!]! }
  type Review { stars: Int!  wine: Wine  estate: Estate }
  type Wine @key(fields: "code") { code: ID!  reviews: [Review!]! }
  type Estate @key(fields: "_id", resolvable: false) { _id: ID! }`;

async function serveReviews(test) {
  const reviews = [
    { stars: 4, wine: { code: "W-2" }, estate: { _id: `${EX}e2` } },
    { stars: 2, wine: { code: "W-1" }, estate: { _id: `${EX}e1` } },
  ];
  const resolvers = {
    Query: { reviews: () => reviews },
    Wine: { reviews: ({ code }) => reviews.filter(({ wine }) => wine.code === code) },
  };
  const schema = buildSubgraphSchema({ typeDefs: parse(REVIEWS), resolvers });
  const server = createServer(async (request, response) => {
    const { query, variables } = await json(request);
    response.setHeader("content-type", "application/json");
    response.end(JSON.stringify(await graphql({ schema, source: query, variableValues: variables })));
  });
  test.after(() => server.close().closeAllConnections());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}/` };
}

/** Composes the subgraphs, and gives a function that asks the supergraph. */
async function supergraph(test, subgraphs) {
  const services = Object.entries(subgraphs).map(async ([name, { url }]) => {
    const { data } = await post(url, { query: "{ _service { sdl } }" });
    return { name, url, typeDefs: parse(data._service.sdl) };
  });
  const { errors, supergraphSdl } = composeServices(await Promise.all(services));
  assert.deepEqual(errors?.map((error) => error.message), undefined);
  const gateway = new ApolloGateway({ supergraphSdl });
  test.after(() => gateway.stop());
  const { schema, executor } = await gateway.load();
  return async (source) => {
    const document = parse(source);
    assert.deepEqual(validate(schema, document), []);
    const context = { document, source, queryHash: source, request: { variables: {} }, context: {}, metrics: {} };
    const { data, errors } = await executor(context);
    assert.equal(errors, undefined);
    return JSON.parse(JSON.stringify(data));
  };
}

for (const flags of [["--federation"], ["--federation", "--mutations", "--relay", "--subscriptions", "--provenance"]]) {
  test(`joins run in both directions, with ${flags.join(" ")}`, async (test) => {
    const [wines, estates] = [await serve(test, [...WINES, ...flags]), await serve(test, [...ESTATES, ...flags])];
    const ask = await supergraph(test, { wines, estates, reviews: await serveReviews(test) });

    assert.deepEqual(await ask(`{ Wine(limit: 1) { name grownAt { name acres } ... on Wine { reviews { stars } } } }`), {
      Wine: [{ name: "Pale", grownAt: [{ name: "Hill", acres: 12 }], reviews: [{ stars: 2 }] }],
    });
    assert.deepEqual(await ask(`{ Estate(where: {acres: {gt: 5}}, orderBy: {acres: ASC}) { flagship { name reviews { stars } } } }`), {
      Estate: [{ flagship: { name: "Pale", reviews: [{ stars: 2 }] } }],
    });
    assert.deepEqual(await ask(`{ reviews { wine { name } estate { name } } }`), {
      reviews: [
        { wine: { name: "Ruby" }, estate: { name: "Dale" } },
        { wine: { name: "Pale" }, estate: { name: "Hill" } },
      ],
    });
  });
}
