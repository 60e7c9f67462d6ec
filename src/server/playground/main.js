// Wires the built-in playground together, and hands over to GraphiQL where that loads.

import { showSchema } from "./browser.js";
import { credentials, messageOf, send } from "./client.js";
import { complete } from "./complete.js";
import { button, byId, element, memory } from "./dom.js";
import { Editor } from "./editor.js";
import { loadGraphiql, mountGraphiql } from "./graphiql.js";
import { showReply } from "./results.js";
import { forget, overview } from "./schema.js";
import { Reading, tokenize } from "./syntax.js";

/**
 * @import { Problem } from "./client.js"
 * @import { Asset, Example } from "./graphiql.js"
 */

/** GraphiQL introspects the whole schema, which past this many types takes it too long to start unasked. */
const MOST_TYPES_FOR_GRAPHIQL = 1500;
const MOST_PROBLEMS = 100;
const CHECK_DELAY_MS = 600;
/** No operation can have this name, so the server validates the document and runs nothing. */
const CHECK_ONLY = "(check only)";
const BLANK = "# Ctrl-Space completes from the schema, and Ctrl-Enter runs.\n{\n  __typename\n}\n";

/** @type {{ examples: Example[], graphiql: Asset[] }} */
const settings = JSON.parse(byId("settings", HTMLScriptElement).text);
const picker = byId("examples", HTMLSelectElement);
const runButton = byId("run", HTMLButtonElement);
const switchButton = byId("switch", HTMLButtonElement);
const token = byId("token", HTMLInputElement);
const format = byId("format", HTMLSelectElement);
const status = byId("status", HTMLElement);
const problems = byId("problems", HTMLElement);
const builtIn = byId("built-in", HTMLElement);
const graphiql = byId("graphiql", HTMLElement);

/** @type {AbortController | null} */
let running = null;
let pendingCheck = 0;

const editor = new Editor(byId("operation", HTMLElement), {
  label: "Operation",
  complete,
  onChange() {
    picker.value = "";
    memory.set("draft", editor.text);
    clearTimeout(pendingCheck);
    pendingCheck = setTimeout(check, CHECK_DELAY_MS);
  },
});
const variables = new Editor(byId("variables", HTMLElement), {
  label: "Variables",
  onChange: () => memory.set("variables", variables.text),
});

async function check() {
  const query = editor.text;
  const reply = await send({ query, operationName: CHECK_ONLY }).catch(() => null);
  if (query !== editor.text || !reply) return;
  const errors = query.trim() ? (reply.body.errors ?? []) : [];
  showProblems(errors.filter(({ extensions }) => /^(GRAPHQL_|LIMIT_)/.test(extensions?.code ?? "")));
}

async function run() {
  clearTimeout(pendingCheck);
  try {
    JSON.parse(variables.text.trim() || "{}");
  } catch (error) {
    return showProblems([{ message: `The variables are not JSON: ${messageOf(error)}` }]);
  }
  running?.abort();
  const own = (running = new AbortController());
  const query = editor.text;
  const operationName = new Reading(tokenize(query)).operationAt(editor.input.selectionStart)?.name;
  runButton.textContent = "Stop";
  status.textContent = "Running…";
  try {
    const headers = { Accept: format.value };
    const reply = await send({ query, operationName, variables: variables.text, headers, signal: own.signal });
    showReply(reply);
    status.textContent = `HTTP ${reply.status} in ${Math.round(reply.ms)} ms`;
    if (query === editor.text) showProblems(reply.body.errors ?? [], reply.body.extensions?.warnings);
    if (reply.status === 401) token.focus();
  } catch (error) {
    if (running === own) status.textContent = own.signal.aborted ? "Stopped" : `Failed: ${messageOf(error)}`;
  }
  if (running !== own) return;
  running = null;
  runButton.textContent = "Run";
}

/** @type {(errors: Problem[], warnings?: Problem[]) => void} */
function showProblems(errors, warnings = []) {
  const reading = new Reading(tokenize(editor.text));
  const operation = reading.operationAt(editor.input.selectionStart);
  const placed = [...errors.slice(0, MOST_PROBLEMS), ...warnings].map((problem) => {
    const { locations, path = [], message, count = 1 } = problem;
    const keys = (typeof path === "string" ? path.split(".") : path).filter((key) => typeof key === "string");
    return {
      offset: locations?.[0] ? editor.offsetOf(locations[0]) : operation && reading.fieldAt(operation, keys)?.start,
      severity: warnings.includes(problem) ? /** @type {const} */ ("warning") : /** @type {const} */ ("error"),
      code: problem.code ?? problem.extensions?.code ?? "ERROR",
      message: count > 1 ? `${message} (${count} times)` : message,
    };
  });
  editor.mark(placed.flatMap(({ offset, ...mark }) => (offset === undefined ? [] : [{ offset, ...mark }])));
  const rows = placed.map(({ offset, severity, code, message }) => {
    const goTo = () => offset !== undefined && editor.goTo(offset);
    return element("li", severity, button("", goTo, element("b", "", code), ` ${message}`));
  });
  problems.replaceChildren(...rows);
}

function setUpExamples() {
  const { examples } = settings;
  picker.hidden = examples.length === 0;
  examples.forEach(({ name }, index) => picker.add(new Option(name.replace(/\.\w+$/, ""), String(index))));
  const open = () => {
    editor.text = (picker.value ? examples[Number(picker.value)]?.text : memory.get("draft")) ?? BLANK;
    variables.text = picker.value ? "" : (memory.get("variables") ?? "");
    showProblems([]);
  };
  picker.addEventListener("change", open);
  picker.value = memory.get("draft") || examples.length === 0 ? "" : "0";
  open();
}

function setUpTheme() {
  const root = document.documentElement;
  const isDark = () => (root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches);
  root.dataset.theme = memory.get("theme") ?? "";
  byId("theme", HTMLButtonElement).addEventListener("click", () => {
    memory.set("theme", (root.dataset.theme = isDark() ? "light" : "dark"));
  });
}

/** @param {boolean} wanted */
function showGraphiql(wanted) {
  graphiql.hidden = !wanted;
  builtIn.hidden = wanted;
  document.body.classList.toggle("with-graphiql", wanted);
  switchButton.textContent = wanted ? "Built-in playground" : "GraphiQL";
  if (wanted && !graphiql.hasChildNodes()) {
    const own = picker.value ? [] : [{ name: "", text: editor.text }];
    mountGraphiql(graphiql, [...own, ...settings.examples]);
  }
}

/** The built-in page is in use from the start. GraphiQL replaces it only if nobody has touched it by then. */
async function setUpGraphiql() {
  let touched = false;
  for (const name of ["keydown", "pointerdown", "input"]) addEventListener(name, () => (touched = true), true);
  /** @type {Promise<unknown> | undefined} */
  let loading;
  /** @type {() => Promise<boolean>} */
  const load = async () => {
    try {
      await (loading ??= loadGraphiql(settings.graphiql));
      return true;
    } catch (error) {
      Object.assign(switchButton, { disabled: true, title: messageOf(error) });
      return false;
    }
  };
  switchButton.addEventListener("click", async () => {
    const wanted = Boolean(graphiql.hidden);
    memory.set("playground", wanted ? "graphiql" : "built-in");
    if (!wanted || (await load())) showGraphiql(wanted);
  });
  if (memory.get("playground") === "built-in") return;
  const [loaded, schema] = await Promise.all([load(), overview().catch(() => null)]);
  if (loaded && schema && schema.types.length <= MOST_TYPES_FOR_GRAPHIQL && !touched) showGraphiql(true);
}

function reloadSchema() {
  forget();
  void showSchema();
}

runButton.addEventListener("click", () => (running ? running.abort() : void run()));
addEventListener("keydown", (event) => {
  if (builtIn.hidden || event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  void run();
});
token.addEventListener("input", () => (credentials.token = token.value.trim()));
token.addEventListener("change", reloadSchema);
byId("reload", HTMLButtonElement).addEventListener("click", reloadSchema);

setUpTheme();
setUpExamples();
void showSchema();
void setUpGraphiql();
