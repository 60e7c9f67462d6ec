// Finds the place of a problem that the server reports: in the operation, or in the variables that it leads into.

import { Reading, tokenize } from "./syntax.js";

/**
 * @import { Location, Path, Problem } from "./client.js"
 * @import { Texts } from "./history.js"
 * @import { Token } from "./syntax.js"
 * @typedef {{ within: "query" | "variables", offset: number }} Place
 */

/** These messages of the server name a place in an input. */
const IN_VARIABLE = /^the variable `\$(\w+)` is invalid(?: at `\$([^`]+)`)?/;
const IN_ARGUMENT = /^argument `([^`]+)`/;
const UNKNOWN_INPUT = /has no field `(\w+)`|^field `(\w+)` does not exist/;

/** @type {(text: string) => Token[]} */
const significant = (text) => tokenize(text).filter(({ kind }) => kind !== "comment");

/** @type {(written: string) => Path} */
const pathOf = (written) => (written.match(/\w+/g) ?? []).map((key) => (/^\d+$/.test(key) ? Number(key) : key));

export class Places {
  /**
   * @param {Texts} texts
   * @param {number} operationStart Where the operation that ran begins.
   */
  constructor({ query, variables }, operationStart) {
    this.text = query;
    this.query = significant(query);
    this.variables = significant(variables);
    this.reading = new Reading(this.query);
    this.operation = this.reading.operationAt(operationStart);
  }

  /** @type {(problem: Problem) => Place | undefined} */
  of(problem) {
    const { message } = problem;
    const unknown = UNKNOWN_INPUT.exec(message)?.slice(1).find(Boolean);
    const variable = IN_VARIABLE.exec(message);
    const inVariable = variable && this.#inVariables(pathOf(`${variable[2] ?? variable[1]} ${unknown ?? ""}`));
    if (inVariable) return inVariable;

    const offset = this.#reportedOffset(problem);
    let at = offset === undefined ? -1 : this.query.findLastIndex(({ start }) => start <= offset);
    // The server points at the value of an input field that does not exist, but the mistake is in its name.
    if (unknown && this.query[at - 2]?.text === unknown) at -= 2;
    const path = problem.extensions?.inputPath ?? problem.inputPath ?? pathOf(IN_ARGUMENT.exec(message)?.[1] ?? "");
    return (path.length ? this.#inArguments(at, path) : undefined) ?? placeOf("query", this.query[at]);
  }

  /** The keys of the variables' object that no operation declares. The server ignores their values. */
  undeclared() {
    const declared = this.reading.definitions.flatMap(({ variables }) => variables.map(({ name }) => name));
    const keys = itemsAt(this.variables, 0).flatMap(({ key }) => key ?? []);
    return { declared: [...new Set(declared)], keys: keys.filter((key) => !declared.includes(nameOf(key))) };
  }

  /** @type {(problem: Problem) => number | undefined} */
  #reportedOffset({ locations, path = [] }) {
    if (locations?.[0]) return offsetOf(this.text, locations[0]);
    const keys = (typeof path === "string" ? path.split(".") : path).filter((key) => typeof key === "string");
    return this.operation && this.reading.fieldAt(this.operation, keys)?.start;
  }

  /** @type {(field: number, path: Path) => Place | undefined} */
  #inArguments(field, path) {
    const parenthesis = field + (this.query[field + 1]?.text === ":" ? 3 : 1);
    if (this.query[parenthesis]?.text !== "(") return undefined;
    const { reached, value, rest } = descend(this.query, parenthesis, path);
    const inVariable = value?.kind === "variable" ? this.#inVariables([value.text.slice(1), ...rest]) : undefined;
    return inVariable ?? placeOf("query", reached);
  }

  /** @type {(path: Path) => Place | undefined} */
  #inVariables(path) {
    return placeOf("variables", descend(this.variables, 0, path).reached);
  }
}

/** @type {(within: Place["within"], token: Token | undefined) => Place | undefined} */
const placeOf = (within, token) => token && { within, offset: token.start };

/** @type {(key: Token) => string} */
export const nameOf = (key) => key.text.replaceAll('"', "");

/**
 * The server counts characters, and JavaScript halves of them.
 * @type {(text: string, location: Location) => number}
 */
function offsetOf(text, { line, column }) {
  const lines = text.split("\n");
  const above = lines.slice(0, line - 1).reduce((sum, { length }) => sum + length + 1, 0);
  return above + [...(lines[line - 1] ?? "")].slice(0, column - 1).join("").length;
}

/**
 * Follows a path as far as the text has it, from the bracket at `at`. GraphQL's values and JSON are read alike.
 * @type {(tokens: Token[], at: number, path: Path) => { reached?: Token, value?: Token, rest: Path }}
 */
function descend(tokens, at, path) {
  const rest = [...path];
  let reached;
  for (const step of path) {
    const isList = tokens[at]?.text === "[";
    // One value may stand for a list of one.
    const standsForList = step === 0 && !isList && tokens[at]?.kind !== "variable";
    if (!standsForList) {
      const item = itemsAt(tokens, at).find(({ key }, index) => step === (key ? nameOf(key) : index));
      if (!item) break;
      [at, reached] = [item.value, item.key ?? tokens[item.value]];
    }
    rest.shift();
  }
  return { reached, value: tokens[at], rest };
}

/**
 * What stands directly within the bracket at `at`: for each item its key, and the index of its value.
 * @type {(tokens: Token[], at: number) => { key?: Token, value: number }[]}
 */
function itemsAt(tokens, at) {
  const items = [];
  for (let index = at, depth = 0; index < tokens.length && (index === at || depth > 0); index++) {
    const text = tokens[index]?.text ?? "";
    if (/^[}\])]$/.test(text)) depth--;
    else if (depth === 1 && text !== ":" && tokens[index + 1]?.text !== ":") {
      items.push({ key: tokens[index - 1]?.text === ":" ? tokens[index - 2] : undefined, value: index });
    }
    if (/^[{[(]$/.test(text)) depth++;
  }
  return items;
}
