// The user's open operations. Each is stored under a key of its own, so two windows do not undo each other's work.

import { remember, sameTexts } from "./history.js";
import { memory } from "./memory.js";
import { settings } from "./settings.js";

/**
 * @import { Texts } from "./history.js"
 * @typedef {Texts & { id: string, isPreview: boolean }} Operation
 *   A preview has nothing of the user's in it, so the next thing that is opened may take its place.
 */

const KEY = "operation:";
const WELCOME = "# Pick a type under Data for a first query, or write your own.\n";

/** It sends `change` after each change to the list, to a text, or to which operation is the current one. */
class Workspace extends EventTarget {
  /** @type {Operation[]} */
  operations = [];
  #lastMade = 0;

  constructor() {
    super();
    for (const key of memory.keys().sort()) this.#load(key);
    this.#adoptSingleDraft();
    /** @type {Operation} */
    this.current =
      this.operations.find(({ id }) => id === memory.get("current")) ??
      this.operations[0] ??
      this.add({ query: settings.examples[0]?.text ?? WELCOME, variables: "" }, true);
    memory.onChangeInOtherWindow((key) => this.#load(key) && this.#changed());
  }

  /** @type {(key: string) => boolean} */
  #load(key) {
    const stored = /** @type {Operation | undefined} */ (key.startsWith(KEY) ? memory.getJson(key) : undefined);
    if (typeof stored?.query !== "string") return false;
    const known = this.operations.find(({ id }) => id === stored.id);
    if (known) Object.assign(known, stored);
    else this.operations.push(stored);
    return true;
  }

  /** Release 1 kept one text and its variables. */
  #adoptSingleDraft() {
    const [query, variables] = [memory.get("draft"), memory.get("variables")];
    if (query || variables) this.add({ query: query ?? "", variables: variables ?? "" });
    for (const key of ["draft", "variables"]) memory.remove(key);
  }

  /** @type {(texts?: Texts, isPreview?: boolean) => Operation} */
  add({ query, variables } = { query: "", variables: "" }, isPreview = false) {
    this.#lastMade = Math.max(Date.now(), this.#lastMade + 1);
    const operation = { id: `${this.#lastMade}-${Math.random().toString(36).slice(2)}`, query, variables, isPreview };
    this.operations.push(operation);
    this.#save(operation);
    return operation;
  }

  /**
   * Shows an example or the like, and overwrites nothing that the user wrote.
   * @param {Texts} texts
   */
  open(texts) {
    const known = this.operations.find((operation) => sameTexts(operation, texts));
    if (!known) this.operations.filter(({ isPreview }) => isPreview).forEach((preview) => this.#remove(preview));
    this.select(known ?? this.add(texts, true));
  }

  /** @param {Operation} operation */
  select(operation) {
    this.current = operation;
    memory.set("current", operation.id);
    this.#changed();
  }

  /** @type {(operation: Operation, texts: Texts) => void} */
  edit(operation, texts) {
    if (!sameTexts(operation, texts)) this.keep(Object.assign(operation, texts));
  }

  /** @param {Operation} operation */
  keep(operation) {
    operation.isPreview = false;
    this.#save(operation);
    this.#changed();
  }

  /** @param {Operation} operation */
  close(operation) {
    if (!operation.isPreview && (operation.query + operation.variables).trim()) remember(operation, "Closed");
    const index = this.operations.indexOf(operation);
    this.#remove(operation);
    const neighbour = this.operations[index] ?? this.operations.at(-1);
    this.select(operation === this.current ? (neighbour ?? this.add({ query: WELCOME, variables: "" }, true)) : this.current);
  }

  /** @param {Operation} operation */
  #remove(operation) {
    this.operations = this.operations.filter((other) => other !== operation);
    memory.remove(KEY + operation.id);
  }

  /** Previews are not stored, or yesterday's example would hide that of today's server. */
  #save(/** @type {Operation} */ operation) {
    if (!operation.isPreview) memory.set(KEY + operation.id, JSON.stringify(operation));
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}

export const workspace = new Workspace();
