// Lists errors and warnings below the editors, and underlines each at its place.

import { send } from "./client.js";
import { button, byId, element, prose } from "./dom.js";
import { mistakeIn } from "./json.js";
import { Places, nameOf } from "./place.js";
import { tokenize } from "./syntax.js";

/**
 * @import { Body, Problem } from "./client.js"
 * @import { Editor } from "./editor.js"
 * @import { Texts } from "./history.js"
 * @import { Place } from "./place.js"
 * @typedef {Record<Place["within"], Editor>} Editors
 * @typedef {{ severity: "error" | "warning", message: string, code?: string, place?: Place }} Row
 */

const MOST_PROBLEMS = 100;
/** No operation can have this name, so the server validates the document and runs nothing. */
const CHECK_ONLY = "(check only)";

const list = byId("problems", HTMLElement);

/**
 * What the server would say against a text. If it cannot be asked, that is for a run to report.
 * @type {(query: string) => Promise<Body>}
 */
export async function check(query) {
  if (tokenize(query).every(({ kind }) => kind === "comment")) return {};
  const reply = await send({ query, operationName: CHECK_ONLY }).catch(() => null);
  return { errors: reply?.body.errors?.filter(({ extensions }) => /^(GRAPHQL_|LIMIT_)/.test(extensions?.code ?? "")) };
}

export const clearProblems = (/** @type {Editors} */ editors) => show(editors, []);

/** @type {(editors: Editors, texts: Texts, body: Body, operationStart?: number) => void} */
export function showProblems(editors, texts, { errors = [], extensions }, operationStart = 0) {
  const places = new Places(texts, operationStart);
  /** @type {(problems: Problem[], severity: Row["severity"]) => Row[]} */
  const rows = (problems, severity) =>
    problems.slice(0, MOST_PROBLEMS).map((problem) => ({
      severity,
      message: wordsOf(problem),
      code: problem.code ?? problem.extensions?.code,
      place: places.of(problem),
    }));
  const ofVariables = variableProblems(texts.variables, places);
  show(editors, [...rows(errors, "error"), ...ofVariables, ...rows(extensions?.warnings ?? [], "warning")]);
}

/**
 * A SHACL violation is told by the name of the field that the user wrote. The response keeps SHACL's own terms.
 * @type {(problem: Problem) => string}
 */
function wordsOf({ message, count = 1, extensions: { field, resultPath } = {} }) {
  const words = field ? message.replace(`<${resultPath}>:`, `\`${field}\`:`).replace(/ \[\w+Component\]$/, "") : message;
  return count > 1 ? `${words} (${count} times)` : words;
}

/** @type {(text: string, places: Places) => Row[]} */
function variableProblems(text, places) {
  const mistake = mistakeIn(text);
  if (mistake) return [{ severity: "error", message: mistake.message, place: { within: "variables", offset: mistake.offset } }];
  const { declared, keys } = places.undeclared();
  const hint = declared.length ? `; it has ${declared.map((name) => `\`$${name}\``).join(", ")}` : "";
  return keys.slice(0, MOST_PROBLEMS).map((key) => ({
    severity: "warning",
    message: `this value is ignored, since the operation has no variable \`$${nameOf(key)}\`${hint}`,
    place: { within: "variables", offset: key.start },
  }));
}

/** @type {(editors: Editors, rows: Row[]) => void} */
function show(editors, rows) {
  for (const [within, editor] of Object.entries(editors)) {
    editor.mark(rows.flatMap(({ place, ...mark }) => (place?.within === within ? [{ ...mark, offset: place.offset }] : [])));
  }
  const items = rows.map(({ severity, message, code, place }) => {
    const line = place && editors[place.within].text.slice(0, place.offset).split("\n").length;
    const where = place ? ` in ${place.within === "variables" ? "the variables, " : ""}line ${line}` : "";
    const heading = element("b", "", `${severity === "error" ? "Error" : "Warning"}${where}:`);
    const goTo = () => place && editors[place.within].goTo(place.offset);
    return element("li", severity, button("", goTo, heading, " ", ...prose(message), " ", element("small", "", code)));
  });
  list.replaceChildren(...items);
}
