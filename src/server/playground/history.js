// The texts that were run or closed, the latest first.

import { memory } from "./memory.js";

/**
 * @typedef {{ query: string, variables: string }} Texts
 * @typedef {Texts & { event: "Run" | "Closed", time: number }} Entry
 */

const MOST_ENTRIES = 100;
/** The open operations share a few megabytes of storage with the history, and matter more. */
const MOST_CHARACTERS = 1_000_000;

export const historyChanges = new EventTarget();
memory.onChangeInOtherWindow((key) => key === "history" && historyChanges.dispatchEvent(new Event("change")));

/** @type {(a: Texts, b: Texts) => boolean} */
export const sameTexts = (a, b) => a.query === b.query && a.variables === b.variables;

/** @type {() => Entry[]} */
export function entries() {
  const stored = memory.getJson("history");
  return Array.isArray(stored) ? stored : [];
}

/** @type {(texts: Texts, event: Entry["event"]) => void} */
export function remember({ query, variables }, event) {
  const entry = { query, variables, event, time: Date.now() };
  const others = entries().filter((other) => !sameTexts(other, entry));
  let room = MOST_CHARACTERS;
  const fitting = others.filter((other) => (room -= other.query.length + other.variables.length) >= 0);
  store([entry, ...fitting].slice(0, MOST_ENTRIES));
}

export const clearHistory = () => store([]);

/** @param {Entry[]} all */
function store(all) {
  memory.set("history", JSON.stringify(all));
  historyChanges.dispatchEvent(new Event("change"));
}
