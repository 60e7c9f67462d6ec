// What may be typed at a place in the variables' JSON.

import { matching } from "./matching.js";
import { follow, typeText } from "./schema.js";
import { tokenize } from "./syntax.js";

/**
 * @import { Completion, Suggestion } from "./complete.js"
 * @import { Step, Token, Variable } from "./syntax.js"
 */

/** @type {(text: string, cursor: number, declared: Variable[]) => Promise<Completion>} */
export async function completeVariables(text, cursor, declared) {
  const tokens = tokenize(text.slice(0, cursor));
  const last = tokens.at(-1);
  const word = last?.end === cursor && last.kind !== "punctuation" ? tokens.pop() : undefined;
  const start = word?.start ?? cursor;
  // A number, a closed string or one with spaces is no start of a name.
  if (word && !/^"?(?!\d)\w*$/.test(word.text)) return { start, end: cursor, suggestions: [] };
  const rest = (word?.kind === "string" ? /^\w*"?/ : /^\w*/).exec(text.slice(cursor));
  const end = cursor + (rest?.[0].length ?? 0);
  const all = await candidates(tokens, declared, text[end] === ":" ? "" : ": ");
  return { start, end, suggestions: matching(all, word?.text.replace('"', "") ?? "") };
}

/** @type {(before: Token[], declared: Variable[], afterKey: string) => Promise<Suggestion[]>} */
async function candidates(before, declared, afterKey) {
  /** @type {{ bracket: string, keys: string[] }[]} The open brackets, each with the keys that lead to it. */
  const open = [];
  /** @type {(index: number) => string[]} */
  const keysAt = (index) => {
    const own = before[index - 1]?.text === ":" ? [before[index - 2]?.text.replaceAll('"', "") ?? ""] : [];
    return [...(open.at(-1)?.keys ?? []), ...own];
  };
  before.forEach(({ text }, index) => {
    if (text === "{" || text === "[") open.push({ bracket: text, keys: keysAt(index) });
    else if (text === "}" || text === "]") open.pop();
  });
  if (open.length === 0) return [];

  const [variable, ...fields] = keysAt(before.length);
  /** @type {(name: string, detail: string, description?: string | null) => Suggestion} */
  const key = (name, detail, description) => ({ name, insert: `"${name}"${afterKey}`, detail, description });
  if (variable === undefined) return declared.map(({ name, type }) => key(name, type));

  /** @type {Step[]} */
  const steps = fields.map((name) => ({ to: "input", name }));
  const typeName = declared.find(({ name }) => name === variable)?.type ?? "";
  const { type, inputs } = await follow([{ to: "type", name: typeName }, ...steps]);
  if (open.at(-1)?.bracket === "{" && before.at(-1)?.text !== ":") {
    return inputs.map((input) => key(input.name, typeText(input.type), input.description));
  }
  if (type?.name === "Boolean") return [{ name: "true" }, { name: "false" }];
  return (type?.enumValues ?? []).map((value) => ({ ...value, insert: `"${value.name}"` }));
}
