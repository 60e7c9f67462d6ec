// Shows a reply: its text, and under --explain the queries behind it.

import { byId, element } from "./dom.js";

/** @import { Explained, Reply } from "./client.js" */

const LONGEST_COLOURED = 150_000;
const LONGEST_SHOWN = 1_000_000;
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?:?|\{\}|\[\]|[{}[\],:]|[^\s{}[\],:"]+/g;
const SPARQL_TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*"|<[^\s<>]*>|[?$]\w+|\b[A-Z][A-Z_]+\b)/;
/** @type {Record<string, string>} */
const SPARQL_ROLES = { '"': "string", "<": "type", "?": "variable", $: "variable" };

const views = { response: byId("response", HTMLElement), sparql: byId("sparql", HTMLElement) };
const tabs = { response: byId("response-tab", HTMLButtonElement), sparql: byId("sparql-tab", HTMLButtonElement) };
tabs.response.addEventListener("click", () => select("response"));
tabs.sparql.addEventListener("click", () => select("sparql"));

/** @param {"response" | "sparql"} wanted */
function select(wanted) {
  for (const name of /** @type {const} */ (["response", "sparql"])) {
    views[name].hidden = name !== wanted;
    tabs[name].ariaSelected = String(name === wanted);
  }
}

/** @param {Reply} reply */
export function showReply({ text, isJson, body }) {
  const start = text.slice(0, LONGEST_SHOWN);
  views.response.replaceChildren(element("pre", "", isJson ? laidOut(start) : start));
  if (start !== text) {
    const note = `Only the first ${start.length} of ${text.length} characters are shown; \`limit\` asks for fewer.`;
    views.response.prepend(element("p", "note", note));
  }
  const explained = body.extensions?.sparql;
  tabs.sparql.hidden = !explained;
  tabs.sparql.textContent = `SPARQL (${explained?.length ?? 0})`;
  views.sparql.replaceChildren(...(explained ?? []).map(explanation));
  if (!explained) select("response");
}

/**
 * Indents JSON as text, since parsing it would round long numbers.
 * @type {(json: string) => Node | string}
 */
function laidOut(json) {
  /** @type {[string, string][]} Each is a role and a text. */
  const pieces = [];
  let depth = 0;
  const newLine = () => `\n${"  ".repeat(Math.max(depth, 0))}`;
  for (const [token] of json.matchAll(JSON_TOKEN)) {
    if (token === "{" || token === "[") depth++;
    if (token === "}" || token === "]") depth--;
    if (token === "{" || token === "[" || token === ",") pieces.push(["", token + newLine()]);
    else if (token === "}" || token === "]") pieces.push(["", newLine() + token]);
    else if (token.endsWith(":")) pieces.push(["field", token.slice(0, -1)], ["", ": "]);
    else pieces.push([token.startsWith('"') ? "string" : /^[-\d]/.test(token) ? "number" : "constant", token]);
  }
  if (json.length > LONGEST_COLOURED) return pieces.map(([, text]) => text).join("");
  const coloured = document.createDocumentFragment();
  for (const [role, text] of pieces) coloured.append(role ? element("span", role, text) : text);
  return coloured;
}

/** @type {(entry: Explained) => HTMLElement} */
function explanation({ service, query, rows, ms, engine }) {
  const how = engine === "index" ? ", answered by look-ups in the index" : "";
  const text = element("pre", "query");
  query.split(SPARQL_TOKEN).forEach((part, index) => {
    text.append(index % 2 ? element("span", SPARQL_ROLES[part.charAt(0)] ?? "keyword", part) : part);
  });
  return element("article", "", element("h3", "", `${service}: ${rows} rows in ${ms} ms${how}`), text);
}
