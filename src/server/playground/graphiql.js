// GraphiQL, for a user who picks it: loads it from a CDN, and keeps its tabs and our operations the same.

import { send } from "./client.js";
import { subscribe } from "./stream.js";
import { read, titleOf } from "./syntax.js";
import { workspace } from "./workspace.js";

/**
 * @import { Asset } from "./settings.js"
 * @typedef {{ id: string, query: string | null, variables: string | null }} Tab
 * @typedef {{ tabs: Tab[], activeTabIndex: number }} Tabs
 * @typedef {{ next: (value: unknown) => void, error: (error: unknown) => void, complete: () => void }} Observer
 * @typedef {object} Globals What the scripts define.
 * @property {{ createElement: (component: unknown, properties: object) => unknown }} React
 * @property {{ createRoot: (host: HTMLElement) => { render: (tree: unknown) => void, unmount: () => void } }} ReactDOM
 * @property {unknown} GraphiQL
 */

/**
 * The server pins the files. Rejects if a file cannot be fetched or is not the pinned one.
 * @type {(assets: Asset[]) => Promise<unknown>}
 */
export function loadGraphiql(assets) {
  const loads = assets.map(({ url, integrity }) => {
    const tag = url.endsWith(".css")
      ? Object.assign(document.createElement("link"), { rel: "stylesheet", href: url })
      : Object.assign(document.createElement("script"), { async: false, src: url });
    document.head.append(Object.assign(tag, { integrity, crossOrigin: "anonymous" }));
    return new Promise((resolve, reject) => {
      tag.addEventListener("load", resolve);
      tag.addEventListener("error", () => reject(new Error(`${url} could not be loaded`)));
    });
  });
  return Promise.all(loads);
}

/**
 * @param {{ query: string, variables?: object, operationName?: string }} operation
 * @param {{ headers?: Record<string, string> }} options
 * @param {AbortSignal} closed Ends the subscriptions.
 */
function fetchFor({ query, variables, operationName }, { headers }, closed) {
  const request = { query, variables: JSON.stringify(variables), operationName, headers };
  const definition = read(query).definitions.find(({ name }) => !operationName || name === operationName);
  if (definition?.keyword !== "subscription") {
    return send(request).then(({ text, isJson }) => (isJson ? JSON.parse(text) : { data: text }));
  }
  return {
    /** @param {Observer} observer */
    subscribe(observer) {
      const stop = new AbortController();
      const signal = AbortSignal.any([stop.signal, closed]);
      subscribe({ ...request, signal }, ({ body }) => observer.next(body)).then(
        () => observer.complete(),
        (error) => signal.aborted || observer.error(error),
      );
      return { unsubscribe: () => stop.abort() };
    },
  };
}

/** @returns {Map<string, string>} The entries from which GraphiQL takes its first tabs. */
function entriesOfTabs() {
  const { operations, current } = workspace;
  const unused = { hash: null, headers: null, operationName: null, response: null };
  const tabs = operations.map(({ id, query, variables }) => ({ ...unused, id, query, variables, title: titleOf(query) }));
  return new Map([
    ["graphiql:tabState", JSON.stringify({ tabs, activeTabIndex: operations.indexOf(current) })],
    ["graphiql:query", current.query],
    ["graphiql:variables", current.variables],
  ]);
}

/** @type {Map<string, string>} */
const otherEntries = new Map();
/** A second GraphiQL starts from the storage of the first, so there is only one, and it always shows our own texts. */
const storage = {
  getItem: (/** @type {string} */ key) => entriesOfTabs().get(key) ?? otherEntries.get(key) ?? null,
  setItem: otherEntries.set.bind(otherEntries),
  removeItem: otherEntries.delete.bind(otherEntries),
  clear: otherEntries.clear.bind(otherEntries),
};

/**
 * Gives the function that takes it away again.
 * @type {(host: HTMLElement) => () => void}
 */
export function mountGraphiql(host) {
  const { React, ReactDOM, GraphiQL } = /** @type {Globals} */ (/** @type {unknown} */ (window));
  const closed = new AbortController();
  const byTab = new Map(workspace.operations.map((operation) => [operation.id, operation]));

  /** @param {Tabs} state */
  function onTabChange({ tabs, activeTabIndex }) {
    if (closed.signal.aborted) return;
    tabs.forEach(({ id, query, variables }, index) => {
      const operation = byTab.get(id) ?? workspace.add();
      byTab.set(id, operation);
      // A text is null while its editor is still loading.
      workspace.edit(operation, { query: query ?? operation.query, variables: variables ?? operation.variables });
      if (index === activeTabIndex) workspace.select(operation);
    });
    for (const [id, operation] of byTab) {
      if (!tabs.some((tab) => tab.id === id) && byTab.delete(id)) workspace.close(operation);
    }
  }

  // GraphiQL tells of a change only after a pause, so the last keystrokes are read from its editors.
  function keepLastKeystrokes() {
    const editors = /** @type {NodeListOf<Element & { CodeMirror: { getValue: () => string } }>} */ (
      host.querySelectorAll(".graphiql-editors .CodeMirror")
    );
    const [query, variables] = [...editors].map((editor) => editor.CodeMirror.getValue());
    if (query !== undefined && variables !== undefined) workspace.edit(workspace.current, { query, variables });
  }
  addEventListener("pagehide", keepLastKeystrokes, { signal: closed.signal });

  /** @type {(operation: { query: string }, options?: object) => unknown} */
  const fetcher = (operation, options = {}) => fetchFor(operation, options, closed.signal);
  const root = ReactDOM.createRoot(host);
  root.render(React.createElement(GraphiQL, { fetcher, onTabChange, storage, defaultQuery: "" }));
  return () => {
    keepLastKeystrokes();
    closed.abort();
    root.unmount();
  };
}
