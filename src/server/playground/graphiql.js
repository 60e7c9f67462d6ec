// Loads GraphiQL from a CDN and mounts it. The server pins the files and their hashes.

import { send } from "./client.js";

/**
 * @typedef {{ url: string, integrity: string }} Asset
 * @typedef {{ name: string, text: string }} Example
 * @typedef {object} Globals What the scripts define.
 * @property {{ createElement: (component: unknown, properties: object) => unknown }} React
 * @property {{ createRoot: (host: HTMLElement) => { render: (tree: unknown) => void } }} ReactDOM
 * @property {unknown} GraphiQL
 */

/**
 * Rejects if a file cannot be fetched or is not the pinned one.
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
 * @param {{ query: string, variables?: object, operationName?: string }} request
 * @param {{ headers?: Record<string, string> }} [options]
 */
async function fetcher({ query, variables, operationName }, { headers } = {}) {
  const { text, isJson } = await send({ query, variables: JSON.stringify(variables), operationName, headers });
  return isJson ? JSON.parse(text) : { data: text };
}

/** @type {(host: HTMLElement, examples: Example[]) => void} */
export function mountGraphiql(host, examples) {
  const { React, ReactDOM, GraphiQL } = /** @type {Globals} */ (/** @type {unknown} */ (window));
  // Nothing is stored, or tabs from an earlier visit would hide the examples of today's server.
  /** @type {Map<string, string>} */
  const kept = new Map();
  const storage = {
    getItem: (/** @type {string} */ key) => kept.get(key) ?? null,
    setItem: kept.set.bind(kept),
    removeItem: kept.delete.bind(kept),
    clear: kept.clear.bind(kept),
  };
  const defaultTabs = examples.map(({ text }) => ({ query: text }));
  ReactDOM.createRoot(host).render(React.createElement(GraphiQL, { fetcher, defaultTabs, storage }));
}
