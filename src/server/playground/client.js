// Sends operations to the gateway that served the page.

/**
 * @typedef {{ line: number, column: number }} Location
 * @typedef {object} Problem An error, or a warning.
 * @property {string} message
 * @property {Location[]} [locations]
 * @property {(string | number)[] | string} [path]
 * @property {string} [code]
 * @property {number} [count]
 * @property {{ code?: string }} [extensions]
 * @typedef {{ service: string, query: string, rows: number, ms: number, engine?: string }} Explained
 * @typedef {{ data?: unknown, errors?: Problem[], extensions?: { warnings?: Problem[], sparql?: Explained[] } }} Body
 * @typedef {{ status: number, text: string, isJson: boolean, body: Body, ms: number }} Reply
 * @typedef {object} Operation
 * @property {string} query
 * @property {string} [variables] JSON text, sent as it is so that long numbers keep their digits.
 * @property {string | null} [operationName]
 * @property {Record<string, string>} [headers]
 * @property {AbortSignal} [signal]
 */

const ENDPOINT = new URL("../graphql", import.meta.url);

/** The token is held by this page only, and never stored. */
export const credentials = { token: "" };

/**
 * @param {Operation} operation
 * @returns {Promise<Reply>}
 */
export async function send({ query, variables, operationName = null, headers: own = {}, signal }) {
  const headers = new Headers({ "Content-Type": "application/json", Accept: "application/json" });
  if (credentials.token) headers.set("Authorization", `Bearer ${credentials.token}`);
  for (const [name, value] of Object.entries(own)) headers.set(name, value);
  const head = JSON.stringify({ query, operationName }).slice(0, -1);
  const started = performance.now();
  const body = `${head},"variables":${variables?.trim() || "{}"}}`;
  const response = await fetch(ENDPOINT, { method: "POST", headers, body, signal });
  const text = await response.text();
  const ms = performance.now() - started;
  const type = response.headers.get("Content-Type") ?? "";
  const isJson = type.includes("json");
  if (isJson && !type.includes("ld+json")) return { status: response.status, text, isJson, body: JSON.parse(text), ms };
  const errors = response.ok ? [] : [{ message: `HTTP ${response.status} ${response.statusText}` }];
  return { status: response.status, text, isJson, body: { errors }, ms };
}

/** @type {(error: unknown) => string} */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
