import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { createHmac, createPublicKey } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import process from "node:process";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";

const { SHAPEGATE, SHAPEGATE_CACHE, SCRATCH } = process.env;
const installed = createRequire(`${SHAPEGATE_CACHE}/npm/issuer/`).resolve("oauth2-mock-server");
const { OAuth2Server } = await import(pathToFileURL(installed));

writeFileSync(
  `${SCRATCH}/people.ttl`,
  `PREFIX ex: <http://example.org/>
   ex:Person a <http://www.w3.org/2000/01/rdf-schema#Class> . ex:ann a ex:Person . ex:bo a ex:Person .`,
);

async function startIssuer(context, algorithms) {
  const server = new OAuth2Server();
  const keys = [];
  for (const algorithm of algorithms) keys.push(await server.issuer.keys.generate(algorithm));
  await server.start(0, "127.0.0.1");
  server.issuer.url = `http://127.0.0.1:${server.address().port}`;
  context.after(() => server.listening && server.stop());
  const sign = (key, claims = {}) =>
    server.issuer.buildToken({
      kid: key.kid,
      scopesOrTransform: (_, payload) => Object.assign(payload, { sub: "ann", aud: "people" }, claims),
    });
  return { server, keys, sign, url: server.issuer.url };
}

/** Gives a function from a token to the status of a request with it. */
async function startGateway(context, issuer, keys = "") {
  const config = `${SCRATCH}/gateway.toml`;
  writeFileSync(
    config,
    `data = "people.ttl"
     [auth]
     issuer = "${issuer.url}"
     audience = "people"
     user = "http://example.org/{sub}"
     ${keys}
     [[role]]
     id = "authenticated"
     allow.ex_Person.read = '{ _id: { eq: $user } }'`,
  );
  const gateway = spawn(SHAPEGATE, ["serve", "--config", config, "--bind", "127.0.0.1:0", "--log-level", "trace"]);
  let log = "";
  gateway.stderr.on("data", (text) => (log += text));
  context.after(() => {
    gateway.kill();
    assert.doesNotMatch(log, /eyJ/, "a token is in the log");
  });
  const [line] = await Promise.race([once(gateway.stdout, "data"), once(gateway, "close").then(() => assert.fail(log))]);
  const url = `${String(line).trim().split(" ").at(-1)}/graphql?query={ex_Person{_id}}`;
  return async (token) => {
    const response = await globalThis.fetch(url, { headers: { authorization: `Bearer ${await token}` } });
    const { data } = await response.json();
    assert.deepEqual(data, response.ok ? { ex_Person: [{ _id: "http://example.org/ann" }] } : undefined);
    return response.status;
  };
}

const encode = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");

test("keys are discovered, of each kind", async (context) => {
  const issuer = await startIssuer(context, ["RS256", "PS256", "ES256", "ES384", "EdDSA"]);
  const status = await startGateway(context, issuer);
  for (const key of issuer.keys) assert.equal(await status(issuer.sign(key)), 200, key.alg);
});

test("a rotated key is fetched, but unknown keys cannot flood the issuer", async (context) => {
  const issuer = await startIssuer(context, ["RS256"]);
  const status = await startGateway(context, issuer, `jwks-url = "${issuer.url}/jwks"`);
  assert.equal(await status(issuer.sign(issuer.keys[0])), 200);
  assert.equal(await status(issuer.sign(await issuer.server.issuer.keys.generate("ES256"))), 200);
  assert.equal(await status(issuer.sign(await issuer.server.issuer.keys.generate("ES256"))), 401);
});

test("a key file may be replaced", async (context) => {
  const issuer = await startIssuer(context, ["ES256", "RS256"]);
  const publish = (place) => {
    const keys = issuer.server.issuer.keys.toJSON().filter((key) => key.kid === issuer.keys[place].kid);
    writeFileSync(`${SCRATCH}/keys.json`, JSON.stringify({ keys }));
  };
  const [old, next] = await Promise.all(issuer.keys.map((key) => issuer.sign(key)));
  publish(0);
  const status = await startGateway(context, issuer, 'jwks-file = "keys.json"');
  assert.deepEqual([await status(old), await status(next)], [200, 401]);
  publish(1);
  assert.deepEqual([await status(next), await status(old)], [200, 401]);
});

test("tokens that are stale, foreign or forged are refused", async (context) => {
  const issuer = await startIssuer(context, ["RS256"]);
  const [status, [key]] = [await startGateway(context, issuer), issuer.keys];
  const now = Math.floor(Date.now() / 1000);
  const claims = (await issuer.sign(key)).split(".")[1];
  const publicKey = createPublicKey({ key, format: "jwk" });
  const signedWith = (secret) => {
    const message = `${encode({ alg: "HS256", kid: key.kid })}.${claims}`;
    return `${message}.${createHmac("sha256", secret).update(message).digest("base64url")}`;
  };
  const refused = {
    expired: issuer.sign(key, { exp: now - 1 }),
    "not valid yet": issuer.sign(key, { nbf: now + 600 }),
    "another audience": issuer.sign(key, { aud: "payroll" }),
    "another issuer": issuer.sign(key, { iss: "https://login.example.org/" }),
    "alg: none": `${encode({ alg: "none", kid: key.kid })}.${claims}.`,
    "alg: none, with a signature": `${encode({ alg: "none", kid: key.kid })}.${claims}.AAAA`,
    "the public key as a secret, in PEM": signedWith(publicKey.export({ type: "spki", format: "pem" })),
    "the public key as a secret, in DER": signedWith(publicKey.export({ type: "pkcs1", format: "der" })),
  };
  for (const [name, token] of Object.entries(refused)) assert.equal(await status(token), 401, name);
  assert.equal(await status(issuer.sign(key)), 200);
});

test("while the issuer is down, known keys work and the rest get 503", async (context) => {
  const issuer = await startIssuer(context, ["ES256"]);
  const [status, { port }] = [await startGateway(context, issuer), issuer.server.address()];
  assert.equal(await status(issuer.sign(issuer.keys[0])), 200);
  const known = await issuer.sign(issuer.keys[0], { jti: "another" });
  const unknown = await issuer.sign(await issuer.server.issuer.keys.generate("ES256"));
  await issuer.server.stop();
  assert.deepEqual([await status(unknown), await status(known)], [503, 200]);

  await issuer.server.start(port, "127.0.0.1");
  issuer.server.issuer.url = issuer.url;
  for (let tries = 0; (await status(unknown)) !== 200; tries += 1) {
    assert.ok(tries < 100, "the gateway did not ask the issuer again");
    await sleep(300);
  }
});
