// What may be typed at a place in an operation.

import { matching } from "./matching.js";
import { follow, overview, typeText } from "./schema.js";
import { Reading, read, tokenize } from "./syntax.js";

/**
 * @import { Member, Type } from "./schema.js"
 * @typedef {{ name: string, insert?: string, detail?: string, description?: string | null }} Suggestion
 * @typedef {{ start: number, end: number, suggestions: Suggestion[] }} Completion A suggestion replaces that range.
 */

const COMPOSITE = ["OBJECT", "INTERFACE", "UNION"];

/** @type {(text: string, cursor: number) => Promise<Completion>} */
export async function complete(text, cursor) {
  const tokens = tokenize(text.slice(0, cursor));
  const last = tokens.at(-1);
  const word = last?.end === cursor && last.kind !== "punctuation" ? tokens.pop() : undefined;
  const start = word?.start ?? cursor;
  const end = cursor + text.slice(cursor).search(/\W|$/);
  if (word && word.kind !== "name" && word.kind !== "variable") return { start, end, suggestions: [] };
  const reading = new Reading(tokens);
  const all = word?.kind === "variable" ? variables(reading) : await candidates(reading, text);
  const found = matching(all, word?.text ?? "");
  return { start, end, suggestions: text[end] === ":" ? found.map((it) => ({ ...it, insert: it.name })) : found };
}

/** @type {(reading: Reading) => Suggestion[]} */
function variables(reading) {
  const declared = reading.frame.kind === "variables" ? [] : (reading.definitions.at(-1)?.variables ?? []);
  return declared.map(({ name, type }) => ({ name: `$${name}`, detail: type }));
}

/** @type {(reading: Reading, text: string) => Promise<Suggestion[]>} */
async function candidates(reading, text) {
  const { frame, before } = reading;
  if (before[0] === "@") {
    const place = frame.kind === "document" ? (reading.definitions.at(-1)?.keyword.toUpperCase() ?? "") : "FIELD";
    return (await overview()).directives.filter(({ locations }) => locations.includes(place));
  }
  if (reading.afterOn) return typeConditions(frame.kind === "selections" ? (await follow(frame.steps)).type : null);
  if (frame.kind === "document") {
    const keywords = reading.inDefinition ? [] : ["query", "mutation", "subscription", "fragment"];
    return keywords.map((name) => ({ name, insert: `${name} ` }));
  }
  if (frame.kind === "variables" && before[0] !== "=") {
    const isType = before[0] === ":" || before[0] === "[";
    return isType ? (await overview()).types.filter(({ kind, name }) => !COMPOSITE.includes(kind) && isOwn(name)) : [];
  }
  if (before[0] === "...") {
    const fragments = read(text).definitions.filter(({ keyword }) => keyword === "fragment");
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
