// Shows the queries behind an answer, which the server gives under --explain.

import { counted, element } from "./dom.js";

/** @import { Explained } from "./client.js" */

const LONGEST_COLOURED = 150_000;
const SPARQL_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|<[^\s<>]*>|[?$]?\w+|\s+|./gs;
const WELL_KNOWN = {
  rdf: "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
  rdfs: "http://www.w3.org/2000/01/rdf-schema#",
  xsd: "http://www.w3.org/2001/XMLSchema#",
};
/** @type {Record<string, string>} */
const SPARQL_ROLES = { '"': "string", "<": "type", "?": "variable", $: "variable" };

/** @type {(entry: Explained) => HTMLElement} */
export function explanation({ service, query, rows, ms, engine }) {
  const how = engine === "index" ? ", answered by look-ups in the index" : "";
  const heading = element("h3", "", `${service}: ${counted(rows, "row")} in ${ms} ms${how}`);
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
