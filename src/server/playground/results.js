// Shows how a run stands, and its answer: as text, as tables, or as the queries behind it.

import { byId, element, note, prose } from "./dom.js";
import { laidOut } from "./json.js";
import { Panes } from "./panes.js";
import { settings } from "./settings.js";
import { explanation } from "./sparql.js";
import { tablesOf } from "./table.js";

/**
 * @import { Reply } from "./client.js"
 * @import { Run } from "./run.js"
 */

const LONGEST_SHOWN = 1_000_000;

const status = byId("status", HTMLElement);
const caution = byId("caution", HTMLElement);
const view = byId("answer", HTMLElement);
const panes = new Panes(byId("answer-tabs", HTMLElement), draw);
/** @type {Record<string, (reply: Reply) => HTMLElement[]>} */
const VIEWS = { response, table, sparql };

/** @type {Run | undefined} */
let shownRun;
/** @type {Reply | null | undefined} */
let shownReply;

/** @type {(run: Run | undefined, isOfEarlierText: boolean) => void} */
export function showRun(run, isOfEarlierText) {
  const isOutdated = Boolean(run?.reply && (isOfEarlierText || run.warning));
  const warning = run?.warning || (isOutdated ? "This answers the text as it was before your edit." : "");
  // Screen readers read these out whenever they are set.
  if (status.textContent !== (run?.status ?? "")) status.textContent = run?.status ?? "";
  if (caution.textContent !== warning) caution.textContent = warning;
  caution.classList.toggle("failed", Boolean(run?.warning));
  view.classList.toggle("outdated", isOutdated);
  if (run === shownRun && run?.reply === shownReply) return;
  [shownRun, shownReply] = [run, run?.reply];
  draw();
}

function draw() {
  const empty = shownRun ? [] : [note("Run an operation to see its answer.")];
  panes.panel.replaceChildren(...(shownReply ? (VIEWS[panes.panel.id]?.(shownReply) ?? []) : empty));
  for (const other of panes.panels) if (other !== panes.panel) other.replaceChildren();
}

/** @type {(reply: Reply) => HTMLElement[]} */
function response({ text, isJson, body }) {
  const start = withoutSparql(text, Boolean(body.extensions?.sparql)).slice(0, LONGEST_SHOWN);
  const cut = `Only the first ${LONGEST_SHOWN} of ${text.length} characters are shown; \`limit\` asks for fewer.`;
  return [...(start.length === LONGEST_SHOWN ? [note(...prose(cut))] : []), element("pre", "", isJson ? laidOut(start) : start)];
}

/**
 * The queries have a tab of their own, and would bury a short answer. The server writes them last.
 * @type {(json: string, hasSparql: boolean) => string}
 */
function withoutSparql(json, hasSparql) {
  const start = hasSparql && json.endsWith("]}}") ? json.lastIndexOf('"sparql":[') : -1;
  return start < 0 ? json : `${json.slice(0, start)}"sparql":…}}`;
}

/** @type {(reply: Reply) => HTMLElement[]} */
function table({ text, body }) {
  if (body.data) return tablesOf(text);
  return [note(body.errors ? "This answer has errors, and no data." : "Tables need the format JSON.")];
}

/** @type {(reply: Reply) => HTMLElement[]} */
function sparql({ body }) {
  const explained = body.extensions?.sparql;
  if (explained) return explained.length ? explained.map(explanation) : [note("This answer took no query.")];
  if (!body.data) return [note(body.errors ? "The operation did not run." : "SPARQL comes with the format JSON only.")];
  const how = "To see the SPARQL behind each answer, start the server with `--explain`, or put `explain = true` in its configuration.";
  const who = settings.hasRoles ? " Where there are roles, only the token of `--token-env` gets it." : "";
  return [note(...prose(how + who))];
}

draw();
