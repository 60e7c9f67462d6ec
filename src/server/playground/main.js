// Wires the parts of the page together.

import { showSchema } from "./browser.js";
import { setUpCaller } from "./caller.js";
import { messageOf } from "./client.js";
import { completeVariables } from "./complete-variables.js";
import { complete } from "./complete.js";
import { byId } from "./dom.js";
import { Editor } from "./editor.js";
import { loadGraphiql, mountGraphiql } from "./graphiql.js";
import { historyChanges, sameTexts } from "./history.js";
import { showOperations } from "./operation-tabs.js";
import { Panes } from "./panes.js";
import { check, clearProblems, showProblems } from "./problems.js";
import { showRun } from "./results.js";
import { dropRuns, isWriting, runChanges, runOf, start } from "./run.js";
import { forget } from "./schema.js";
import { settings } from "./settings.js";
import { showExamples, showHistory } from "./shelves.js";
import { setUpSplitter } from "./splitter.js";
import { showStart } from "./start.js";
import { read } from "./syntax.js";
import { setUpTheme } from "./theme.js";
import { workspace } from "./workspace.js";

/** @import { Texts } from "./history.js" */

const CHECK_DELAY_MS = 600;

const runButton = byId("run", HTMLButtonElement);
const stopButton = byId("stop", HTMLButtonElement);
const switchButton = byId("switch", HTMLButtonElement);
const builtIn = byId("built-in", HTMLElement);
const graphiql = byId("graphiql", HTMLElement);

/** @type {import("./problems.js").Editors} */
const editors = {
  query: new Editor(byId("operation", HTMLElement), { label: "Operation", complete, onChange: keepTyped }),
  variables: new Editor(byId("variables", HTMLElement), {
    label: "Variables",
    complete: (text, at) => completeVariables(text, at, read(editors.query.text).operationAt(cursor())?.variables ?? []),
    onChange: keepTyped,
  }),
};
const cursor = () => editors.query.input.selectionStart;

function keepTyped() {
  workspace.edit(workspace.current, { query: editors.query.text, variables: editors.variables.text });
}

/** Brings the page in line with the current operation and its run. */
function refresh() {
  const operation = workspace.current;
  const run = runOf(operation);
  for (const name of /** @type {const} */ (["query", "variables"])) {
    // A text area turns the line ends of Windows into its own.
    if (editors[name].text !== operation[name].replace(/\r\n?/g, "\n")) editors[name].text = operation[name];
  }
  showOperations();
  showRun(run, run !== undefined && !sameTexts(run, operation));
  runButton.ariaDisabled = String(isWriting(run));
  stopButton.disabled = !run?.isRunning;
  stopButton.textContent = isWriting(run) ? "Stop waiting" : "Stop";
  refreshProblems();
}

let pendingCheck = 0;
/** @type {unknown[]} What the problems in view were found from. */
let judged = [];

function refreshProblems() {
  const texts = { query: editors.query.text, variables: editors.variables.text };
  const latest = runOf(workspace.current);
  const run = latest && sameTexts(latest, workspace.current) ? latest : undefined;
  const grounds = [texts.query, texts.variables, run, run?.reply];
  if (grounds.every((ground, index) => ground === judged[index])) return;
  judged = grounds;
  clearTimeout(pendingCheck);
  if (run) return showProblems(editors, texts, run.reply?.body ?? {}, run.definition?.start);
  clearProblems(editors);
  pendingCheck = setTimeout(async () => {
    const body = await check(texts.query);
    if (judged === grounds) showProblems(editors, texts, body);
  }, CHECK_DELAY_MS);
}

function run() {
  start(workspace.current, cursor(), byId("format", HTMLSelectElement).value);
  // On a phone the parts of the page lie below each other.
  byId("answer", HTMLElement).scrollIntoView({ block: "nearest" });
}

/** @param {Texts} texts */
function open(texts) {
  workspace.open(texts);
  byId("request", HTMLElement).scrollIntoView({ block: "nearest" });
}

/** @type {Record<string, () => unknown>} What fills each panel of the side bar. */
const SIDE_PANELS = {
  data: () =>
    showStart((query) => {
      workspace.open({ query, variables: "" });
      run();
    }),
  examples: () => showExamples(open),
  browser: showSchema,
  history: () => showHistory(open),
};
byId("examples-tab", HTMLElement).hidden = settings.examples.length === 0;
const showSide = () => void SIDE_PANELS[side.panel.id]?.();
const side = new Panes(byId("side-tabs", HTMLElement), showSide);

function reloadSchema() {
  forget();
  judged = [];
  showSide();
  refresh();
}

/** @type {(() => void) | null} */
let unmountGraphiql = null;
/** @type {Promise<unknown> | null} */
let loadingGraphiql = null;

/** @param {boolean} wanted */
function showGraphiql(wanted) {
  unmountGraphiql?.();
  [graphiql.hidden, builtIn.hidden] = [!wanted, wanted];
  document.body.classList.toggle("with-graphiql", wanted);
  switchButton.textContent = wanted ? "Built-in playground" : "GraphiQL";
  unmountGraphiql = wanted ? mountGraphiql(graphiql) : null;
}

switchButton.addEventListener("click", async () => {
  if (unmountGraphiql) return showGraphiql(false);
  if (switchButton.ariaBusy === "true") return;
  const failure = byId("no-graphiql", HTMLElement);
  Object.assign(switchButton, { ariaBusy: "true", textContent: "Loading…" });
  failure.textContent = "";
  try {
    await (loadingGraphiql ??= loadGraphiql(settings.graphiql));
  } catch (error) {
    loadingGraphiql = null;
    failure.textContent = `GraphiQL is not available: ${messageOf(error)}.`;
  }
  switchButton.ariaBusy = "false";
  showGraphiql(loadingGraphiql !== null);
});

// The second click of a double click is no second wish, however soon the first was answered.
runButton.addEventListener("click", ({ detail }) => detail < 2 && run());
stopButton.addEventListener("click", () => runOf(workspace.current)?.stop());
addEventListener("keydown", (event) => {
  if (builtIn.hidden || event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  if (!event.repeat) run();
});
byId("new", HTMLButtonElement).addEventListener("click", () => {
  workspace.select(workspace.add());
  editors.query.input.focus();
});
byId("reload", HTMLButtonElement).addEventListener("click", reloadSchema);

workspace.addEventListener("change", () => {
  dropRuns((operation) => !workspace.operations.includes(operation));
  refresh();
});
runChanges.addEventListener("change", refresh);
runChanges.addEventListener("write", () => side.panel.id === "data" && showSide());
historyChanges.addEventListener("change", () => side.panel.id === "history" && showSide());

setUpCaller(() => {
  // What one caller was answered must not pass for the answer of another.
  dropRuns(() => true);
  byId("data", HTMLElement).replaceChildren();
  reloadSchema();
  if (unmountGraphiql) showGraphiql(true);
});
setUpTheme();
setUpSplitter(byId("splitter", HTMLElement), byId("variables", HTMLElement));
showSide();
refresh();
