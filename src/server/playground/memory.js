// What the page keeps between visits, apart for each gateway. A browser may forbid storage, or have no room in it.

import { byId } from "./dom.js";

const PREFIX = `shapegate:${location.pathname}:`;

/** @type {Map<string, string>} What the browser refused. It lasts as long as the page. */
const refused = new Map();

/** @type {<T>(use: () => T) => T | undefined} */
function attempt(use) {
  try {
    return use();
  } catch {
    return undefined;
  }
}

export const memory = {
  /** @type {(key: string) => string | null} */
  get: (key) => refused.get(key) ?? attempt(() => localStorage.getItem(PREFIX + key)) ?? null,

  /** @type {(key: string) => unknown} */
  getJson: (key) => attempt(() => JSON.parse(memory.get(key) ?? "")),

  /** @type {(key: string, value: string) => void} */
  set(key, value) {
    try {
      localStorage.setItem(PREFIX + key, value);
      refused.delete(key);
    } catch {
      refused.set(key, value);
    }
    byId("unsaved", HTMLElement).hidden = refused.size === 0;
  },

  /** @type {(key: string) => void} */
  remove(key) {
    refused.delete(key);
    attempt(() => localStorage.removeItem(PREFIX + key));
  },

  /** @type {() => string[]} */
  keys() {
    const all = attempt(() => Object.keys(localStorage)) ?? [];
    return all.filter((key) => key.startsWith(PREFIX)).map((key) => key.slice(PREFIX.length));
  },

  /** @type {(listener: (key: string) => void) => void} */
  onChangeInOtherWindow(listener) {
    addEventListener("storage", ({ key }) => key?.startsWith(PREFIX) && listener(key.slice(PREFIX.length)));
  },
};
