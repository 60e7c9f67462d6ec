// Shows a reply: its text, and under --explain the queries behind it.

import { byId, element } from "./dom.js";

/** @import { Explained, Reply } from "./client.js" */

const LONGEST_COLOURED = 150_000;
const LONGEST_SHOWN = 1_000_000;
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?:?|\{\}|\[\]|[{}[\],:]|[^\s{}[\],:"]+/g;
const SPARQL_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|<[^\s<>]*>|[?$]?\w+|\s+|./gs;
const WELL_KNOWN = {
  rdf: "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
  rdfs: "http://www.w3.org/2000/01/rdf-schema#",
  xsd: "http://www.w3.org/2001/XMLSchema#",
};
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
  const heading = element("h3", "", `${service}: ${rows} rows in ${ms} ms${how}`);
  return element("article", "", heading, query.length > LONGEST_COLOURED ? element("pre", "", query) : readable(query));
}

/**
 * The same query, with a line for each pattern and prefixes for the W3C's namespaces.
 * @type {(query: string) => HTMLElement}
 */
function readable(query) {
  const text = element("pre");
  /** @type {Set<string>} */
  const declarations = new Set();
  let [depth, gap, last] = [0, "", ""];
  for (const [token] of query.matchAll(SPARQL_TOKEN)) {
    if (!token.trim()) {
      gap = " ";
      continue;
    }
    if (token === "}") depth = Math.max(depth - 1, 0);
    const endsLine = last === "{" || (last === "." && gap) || (last === "}" && token !== ")" && token !== "UNION");
    const startsLine = endsLine || /^(\}|FILTER|BIND|OPTIONAL)$/.test(token);
    const known = Object.entries(WELL_KNOWN).find(([, iri]) => token.startsWith(`<${iri}`) && /#\w+>$/.test(token));
    if (known) declarations.add(`PREFIX ${known[0]}: <${known[1]}>\n`);
    const shown = known ? `${known[0]}:${token.slice(known[1].length + 1, -1)}` : token;
    const role = SPARQL_ROLES[token.charAt(0)] ?? (/^[a-z]/i.test(token) ? "keyword" : "");
    text.append(startsLine ? `\n${"  ".repeat(depth)}` : gap, element("span", role, shown));
    if (token === "{") depth++;
    [gap, last] = ["", token];
  }
  text.prepend(element("span", "comment", [...declarations].join("")));
  return text;
}
