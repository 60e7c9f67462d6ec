// The reference clients of both subscription protocols.

import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import test from "node:test";

import { ApolloClient, gql, InMemoryCache } from "@apollo/client";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import * as sse from "graphql-sse";
import * as ws from "graphql-ws";
import { firstValueFrom } from "rxjs";
import WebSocket from "ws";

import { BANDS, file, post, serve } from "./support.js";

const LIVE = [...BANDS, "--subscriptions"];
const NAME = { query: "subscription ($id: ID!) { Band_by_id(_id: $id) { name } }", variables: { id: "ex:b1" } };
const named = (name) => ({ data: { Band_by_id: { name } } });
const rename = (name) => ({ query: `mutation { update_Band(_id: "ex:b1", set: {name: "${name}"}) { name } }` });

const CLIENTS = {
  "graphql-ws": (url, options) => ws.createClient({ url: url.replace("http", "ws"), webSocketImpl: WebSocket, retryWait: async () => {}, ...options }),
  "graphql-sse": (url, options) => sse.createClient({ url, retry: async () => {}, ...options }),
};

function connect(test, protocol, url, options) {
  const client = CLIENTS[protocol](url, options);
  test.after(() => client.dispose());
  return client;
}

const next = async (events) => (await events.next()).value;

for (const protocol of Object.keys(CLIENTS)) {
  test(`${protocol} delivers a write, and runs queries and mutations too`, async (test) => {
    const { url } = await serve(test, LIVE);
    const client = connect(test, protocol, url);
    const events = client.iterate(NAME);
    assert.deepEqual(await next(events), named("Shore"));
    await post(url, rename("Cliff"));
    assert.deepEqual(await next(events), named("Cliff"));

    const mutation = client.iterate(rename("Dune"));
    assert.deepEqual(await next(mutation), { data: { update_Band: { name: "Dune" } } });
    assert.ok((await mutation.next()).done);
    assert.deepEqual(await next(events), named("Dune"));
    await events.return();
  });

  test(`${protocol} subscribes again by itself after a reload`, async (test) => {
    const data = (name) => file(`${protocol}.ttl`, `ex:b1 a ex:Band ; ex:name "${name}" .`);
    const { url } = await serve(test, [...BANDS.slice(0, 2), "--data", data("Shore"), "--subscriptions", "--watch"]);
    const events = connect(test, protocol, url).iterate(NAME);
    assert.deepEqual(await next(events), named("Shore"));
    data("Reloaded");
    assert.deepEqual(await next(events), named("Reloaded"));
    await events.return();
  });
}

test("Apollo Client subscribes over a WebSocket", async (test) => {
  const link = new GraphQLWsLink(connect(test, "graphql-ws", (await serve(test, LIVE)).url));
  const apollo = new ApolloClient({ link, cache: new InMemoryCache(), devtools: { enabled: false } });
  const { data } = await firstValueFrom(apollo.subscribe({ query: gql(NAME.query), variables: NAME.variables }));
  assert.equal(data.Band_by_id.name, "Shore");
});

test("graphql-ws comes back with a fresh token when its own expires", async (test) => {
  const secret = "a secret that is long enough for HS256";
  const config = file("roles.toml", `
    [auth]
    issuer = "https://login.example.org/"
    audience = "bands"
    secret-env = "SECRET"
    [[role]]
    id = "authenticated"
    allow.Band = { read = true, write = true }`);
  const token = (seconds) => {
    const claims = { iss: "https://login.example.org/", aud: "bands", exp: Math.floor(Date.now() / 1000) + seconds };
    const signed = [{ alg: "HS256" }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
    return { Authorization: `Bearer ${signed}.${createHmac("sha256", secret).update(signed).digest("base64url")}` };
  };
  const { url } = await serve(test, [...LIVE, "--config", config], { SECRET: secret });
  const [lifetimes, closed] = [[5], []];
  const options = { connectionParams: () => token(lifetimes.pop() ?? 600), on: { closed: ({ code }) => closed.push(code) } };
  const events = connect(test, "graphql-ws", url, options).iterate(NAME);
  assert.deepEqual(await next(events), named("Shore"));
  assert.deepEqual(await next(events), named("Shore"));
  assert.deepEqual(closed, [4403]);
  await post(url, rename("Cliff"), token(600));
  assert.deepEqual(await next(events), named("Cliff"));
  await events.return();
});

test("SIGTERM closes a WebSocket as going away, and the server exits with 0", async (test) => {
  const { url, child } = await serve(test, LIVE);
  const events = connect(test, "graphql-ws", url, { retryAttempts: 0 }).iterate(NAME);
  await next(events);
  const exit = once(child, "exit");
  child.kill("SIGTERM");
  await assert.rejects(events.next(), (close) => close.code === 1001);
  assert.deepEqual(await exit, [0, null]);
});
