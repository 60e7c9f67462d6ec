// Relay's compiler and runtime, with no settings for our names.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import test from "node:test";

import relay from "relay-runtime";

import { BANDS, EX, file, post, serve, shapegate } from "./support.js";

const { commitMutation, createOperationDescriptor, Environment, fetchQuery, getSelector, Network, RecordSource, Store } = relay;

const OPERATIONS = [
  `query AppQuery($id: ID!, $title: String) { Band_by_id(_id: $id) { ...App_band } Song(where: {title: {eq: $title}}) { title } }`,
  `fragment App_band on Band @refetchable(queryName: "AppPageQuery")
     @argumentDefinitions(count: {type: "Int", defaultValue: 2}, cursor: {type: "String"}) {
     name
     song_connection(orderBy: [{title: ASC}], first: $count, after: $cursor) @connection(key: "App_song_connection") {
       edges { node { title ...App_song } }
     }
   }`,
  `fragment App_song on Song_Interface @refetchable(queryName: "AppSongQuery") { title }`,
  `mutation AppRenameMutation($id: ID!, $set: Band_input!) { update_Band(_id: $id, set: $set) { name } }`,
  `mutation AppDeleteMutation($id: ID!) { delete_Song_many(where: {_id: {eq: $id}}) @deleteRecord }`,
];

function compile() {
  file("relay/package.json", "{}");
  file("relay/schema.graphql", shapegate("schema", ...BANDS, "--relay"));
  file("relay/src/App.js", OPERATIONS.map((text) => `graphql\`${text}\`;\n`).join(""));
  const persistConfig = { file: file("relay/queries/persisted.json", "{}").replace("relay/", "") };
  const config = { src: "src", schema: "schema.graphql", language: "javascript", eagerEsModules: false, persistConfig };
  file("relay/relay.config.json", JSON.stringify(config));
  execFileSync("../node_modules/.bin/relay-compiler", ["--noWatchman"], { cwd: "relay", stdio: "inherit" });
  const require = createRequire(import.meta.url);
  return (name) => require(`./relay/src/__generated__/${name}.graphql.js`);
}

test("Relay pages, refetches, updates and deletes, through its own manifest", async (test) => {
  const compiled = compile();
  shapegate("check", ...BANDS, "--relay", "--queries", "relay/queries");
  const { url } = await serve(test, [...BANDS, "--relay", "--queries", "relay/queries", "--queries-only"]);
  const network = Network.create((operation, variables) => post(url, { doc_id: operation.id, variables }));
  const environment = new Environment({ network, store: new Store(new RecordSource()) });
  const ask = (name, variables) => {
    environment.retain(createOperationDescriptor(compiled(name), variables));
    return fetchQuery(environment, compiled(name), variables).toPromise();
  };
  const change = (name, variables) =>
    new Promise((resolve, onError) => {
      const onCompleted = (_, errors) => (errors ? onError(errors) : resolve());
      commitMutation(environment, { mutation: compiled(name), variables, onCompleted, onError });
    });

  const id = `${EX}b1`;
  const first = await ask("AppQuery", { id });
  assert.equal(first.Song.length, 3, "the omitted variable, which Relay sends as null, leaves its condition out");
  const band = () => environment.lookup(getSelector(compiled("App_band"), first.Band_by_id)).data;
  const titles = () => band().song_connection.edges.map((edge) => edge.node?.title);
  assert.deepEqual(titles(), ["Auk", "Kite"]);

  await ask("AppPageQuery", { id, count: 2, cursor: band().song_connection.pageInfo.endCursor });
  assert.deepEqual(titles(), ["Auk", "Kite", "Wren"]);
  assert.equal(band().song_connection.pageInfo.hasNextPage, false);

  const ballad = await ask("AppSongQuery", { id: `${EX}s3` });
  assert.equal(environment.lookup(getSelector(compiled("App_song"), ballad.node)).data.title, "Kite");

  await change("AppRenameMutation", { id, set: { name: "Cliff" } });
  assert.equal(band().name, "Cliff");

  await change("AppDeleteMutation", { id: `${EX}s2` });
  assert.deepEqual(titles(), [undefined, "Kite", "Wren"]);
});
