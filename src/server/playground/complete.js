// What may be typed at a place in an operation.

import { innerName, matching, overview, typeNamed, typeText } from "./schema.js";
import { Reading, tokenize } from "./syntax.js";

/**
 * @import { Member, Type } from "./schema.js"
 * @import { Step } from "./syntax.js"
 * @typedef {{ name: string, insert?: string, detail?: string, description?: string | null }} Suggestion
 * @typedef {{ start: number, suggestions: Suggestion[] }} Completion
 */

const MOST_SUGGESTIONS = 100;
const COMPOSITE = ["OBJECT", "INTERFACE", "UNION"];

/**
 * `start` is where the word that a suggestion replaces begins.
 * @type {(text: string, cursor: number) => Promise<Completion>}
 */
export async function complete(text, cursor) {
  const tokens = tokenize(text.slice(0, cursor));
  const last = tokens.at(-1);
  const word = last?.end === cursor && last.kind !== "punctuation" ? tokens.pop() : undefined;
  const start = word?.start ?? cursor;
  if (word && word.kind !== "name" && word.kind !== "variable") return { start, suggestions: [] };
  const reading = new Reading(tokens);
  const all = word?.kind === "variable" ? variables(reading) : await candidates(reading, text);
  return { start, suggestions: matching(all, word?.text ?? "").slice(0, MOST_SUGGESTIONS) };
}

/** @type {(reading: Reading) => Suggestion[]} */
function variables(reading) {
  const declared = reading.frame.kind === "variables" ? [] : (reading.definitions.at(-1)?.variables ?? []);
  return declared.map((name) => ({ name, detail: "variable" }));
}

/** @type {(reading: Reading, text: string) => Promise<Suggestion[]>} */
async function candidates(reading, text) {
  const { frame, before } = reading;
  if (before[0] === "@") {
    const place = frame.kind === "document" ? "MUTATION" : "FIELD";
    return (await overview()).directives.filter(({ locations }) => locations.includes(place));
  }
  if (reading.afterOn) return typeConditions(frame.kind === "selections" ? (await follow(frame.steps)).type : null);
  if (frame.kind === "document") {
    return reading.inDefinition ? [] : ["query", "mutation", "fragment"].map((name) => ({ name, insert: `${name} ` }));
  }
  if (frame.kind === "variables" && before[0] !== "=") {
    const isType = before[0] === ":" || before[0] === "[";
    return isType ? (await overview()).types.filter(({ kind, name }) => !COMPOSITE.includes(kind) && isOwn(name)) : [];
  }
  if (before[0] === "...") {
    const fragments = new Reading(tokenize(text)).definitions.filter(({ keyword }) => keyword === "fragment");
    return [{ name: "on", insert: "on " }, ...fragments.map(({ name }) => ({ name: name ?? "", detail: "fragment" }))];
  }
  if (frame.kind === "selections") {
    const { type } = await follow(frame.steps);
    const fields = (type?.fields ?? []).map((field) => suggestion(field, ""));
    return type ? [...fields, { name: "__typename", detail: "String!" }] : [];
  }
  if (frame.kind === "list" || frame.kind === "variables" || before[0] === ":") {
    const { type } = await follow(frame.next);
    return type?.name === "Boolean" ? [{ name: "true" }, { name: "false" }] : (type?.enumValues ?? []);
  }
  return (await follow(frame.steps)).inputs.map((input) => suggestion(input, ": "));
}

/** @type {(name: string) => boolean} */
const isOwn = (name) => !name.startsWith("__");

/** @type {(member: Member, after: string) => Suggestion} */
function suggestion({ name, type, description }, after) {
  return { name, insert: name + after, detail: typeText(type), description };
}

/** @type {(within: Type | null) => Promise<Suggestion[]>} */
async function typeConditions(within) {
  if (within) return [...(within.possibleTypes ?? []), within, ...(within.interfaces ?? [])];
  return (await overview()).types.filter(({ kind, name }) => COMPOSITE.includes(kind) && isOwn(name));
}

/**
 * The type that the steps lead to, and the arguments or input fields that can be named there.
 * @type {(steps: Step[]) => Promise<{ type: Type | null, inputs: Member[] }>}
 */
async function follow(steps) {
  /** @type {Type | null} */
  let type = null;
  /** @type {Member[]} */
  let inputs = [];
  for (const { to, name } of steps) {
    /** @type {Member[]} */
    const members = to === "directive" ? (await overview()).directives : to === "field" ? (type?.fields ?? []) : inputs;
    const member = members.find((candidate) => candidate.name === name);
    const typeName = to === "type" ? name : innerName(member?.type);
    type = typeName ? await typeNamed(typeName) : null;
    inputs = (to === "field" || to === "directive" ? member?.args : type?.inputFields) ?? [];
  }
  return { type, inputs };
}
