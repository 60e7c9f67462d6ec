// Apollo Client's persisted queries, automatic and from a manifest.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import test from "node:test";

import { ApolloClient, ApolloLink, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { PersistedQueryLink } from "@apollo/client/link/persisted-queries";

import { BANDS, file, serve } from "./support.js";

const NAMES = gql`query Names { Band { name } }`;
const sha256 = (text) => createHash("sha256").update(text).digest("hex");

/** `sent` gets the method of each request. */
function client(uri, sent, options) {
  const counting = (url, request) => (sent.push(request.method), fetch(url, request));
  const link = ApolloLink.from([new PersistedQueryLink(options), new HttpLink({ uri, fetch: counting })]);
  return new ApolloClient({ link, cache: new InMemoryCache(), devtools: { enabled: false } });
}

const name = async (apollo) => (await apollo.query({ query: NAMES })).data.Band[0].name;

test("a query takes two round trips once, and then one for every client", async (test) => {
  const [{ url }, sent] = [await serve(test, BANDS), []];
  for (let clients = 0; clients < 3; clients++) {
    assert.equal(await name(client(url, sent, { sha256, useGETForHashedQueries: true })), "Shore");
  }
  assert.deepEqual(sent, ["GET", "POST", "GET", "GET"]);
});

test("under --queries-only the operations of a manifest run, and no others register", async (test) => {
  const body = "query Names { Band { name __typename } }";
  const operations = [{ id: "names-1", name: "Names", type: "query", body }];
  const manifest = file("apollo/manifest.json", JSON.stringify({ format: "apollo-persisted-query-manifest", version: 1, operations }));
  const [{ url }, sent] = [await serve(test, [...BANDS, "--queries", manifest, "--queries-only"]), []];
  assert.equal(await name(client(url, sent, { generateHash: () => "names-1" })), "Shore");
  assert.equal(sent.length, 1);
  await assert.rejects(client(url, sent, { sha256 }).query({ query: gql`{ Song { title } }` }), /--queries-only/);
});
