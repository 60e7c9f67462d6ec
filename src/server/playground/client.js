// Sends operations to the gateway that served the page.

/**
 * @typedef {{ line: number, column: number }} Location
 * @typedef {(string | number)[]} Path
 * @typedef {object} Problem An error, or a warning.
 * @property {string} message
 * @property {Location[]} [locations]
 * @property {Path | string} [path]
 * @property {string} [code]
 * @property {number} [count]
 * @property {{ code?: string, inputPath?: Path, field?: string, resultPath?: string }} [extensions]
 * @property {Path} [inputPath]
 * @typedef {{ service: string, query: string, rows: number, ms: number, engine?: string }} Explained
 * @typedef {{ data?: unknown, errors?: Problem[], extensions?: { warnings?: Problem[], sparql?: Explained[] } }} Body
 * @typedef {{ status: number, text: string, isJson: boolean, body: Body, ms: number }} Reply
 * @typedef {object} Request
 * @property {string} query
 * @property {string} [variables] JSON text, sent as it is so that long numbers keep their digits.
 * @property {string | null} [operationName]
 * @property {Record<string, string>} [headers]
 * @property {AbortSignal} [signal]
 */

const ENDPOINT = new URL("../graphql", import.meta.url);

/** They are held by this page only, and never stored. */
export const credentials = { token: "", role: "" };

/** @type {(request: Request) => Promise<Reply>} */
export async function send(request) {
  const started = performance.now();
  return replyOf(await post(request), started);
}

/** @type {(request: Request) => Promise<Response>} */
export function post({ query, variables, operationName = null, headers: own = {}, signal }) {
  const headers = new Headers({ "Content-Type": "application/json", Accept: "application/json" });
  if (credentials.token) headers.set("Authorization", `Bearer ${credentials.token}`);
  if (credentials.role) headers.set("Shapegate-Role", credentials.role);
  for (const [name, value] of Object.entries(own)) headers.set(name, value);
  const head = JSON.stringify({ query, operationName }).slice(0, -1);
  const body = `${head},"variables":${variables?.trim() || "{}"}}`;
  return fetch(ENDPOINT, { method: "POST", headers, body, signal }).catch((cause) => {
    throw new Error("the server could not be reached", { cause });
  });
}

/**
 * Rejects a failure that is not the gateway's own, such as a proxy's page.
 * @type {(response: Response, started: number) => Promise<Reply>}
 */
export async function replyOf(response, started) {
  const text = await response.text();
  const type = response.headers.get("Content-Type") ?? "";
  const isJson = type.includes("json");
  /** @type {Body} */
  const body = isJson && !type.includes("ld+json") ? JSON.parse(text) : {};
  if (!response.ok && !body.errors) throw new Error(`the reply was HTTP ${response.status}, and not GraphQL`);
  return { status: response.status, text, isJson, body, ms: performance.now() - started };
}

/** @type {(error: unknown) => string} */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
