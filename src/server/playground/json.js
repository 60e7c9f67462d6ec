// JSON as text. Parsing it would round long numbers, and lose the places of mistakes.

import { element } from "./dom.js";

const LONGEST_COLOURED = 150_000;
const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?:?|\{\}|\[\]|[{}[\],:]|[^\s{}[\],:"]+/g;
/** Unlike the server's, typed JSON may have a string that its line leaves open. */
const TYPED_TOKEN = /"(?:[^"\\\n]|\\.)*"?|[{}[\],:]|[^\s{}[\],:"]+/g;

/**
 * Indents JSON as text, since parsing it would round long numbers.
 * @type {(json: string) => Node | string}
 */
export function laidOut(json) {
  /** @type {[string, string][]} Each is a role and a text. */
  const pieces = [];
  let depth = 0;
  const newLine = () => `\n${"  ".repeat(Math.max(depth, 0))}`;
  for (const [token] of json.matchAll(JSON_TOKEN)) {
    if (token === "{" || token === "[") depth++;
    if (token === "}" || token === "]") depth--;
    if (token === "{" || token === "[" || token === ",") pieces.push(["", token + newLine()]);
    else if (token === "}" || token === "]") pieces.push(["", newLine() + token]);
    else if (token.endsWith(":")) pieces.push(["field", token.slice(0, -1)], ["", ": "]);
    else pieces.push([token.startsWith('"') ? "string" : /^[-\d]/.test(token) ? "number" : "constant", token]);
  }
  if (json.length > LONGEST_COLOURED) return pieces.map(([, text]) => text).join("");
  const coloured = document.createDocumentFragment();
  for (const [role, text] of pieces) coloured.append(role ? element("span", role, text) : text);
  return coloured;
}

/** A number of an answer, as the server spelt it. */
export class Digits {
  /** @param {string} text */
  constructor(text) {
    this.text = text;
  }
}

/** @type {(json: string) => unknown} */
export function parseKeepingDigits(json) {
  // No key of a GraphQL answer is `#`.
  const wrapped = json.replace(JSON_TOKEN, (token) => (/^[-\d]/.test(token) ? `{"#":"${token}"}` : token));
  return JSON.parse(wrapped, (_, value) => (value?.["#"] ? new Digits(value["#"]) : value));
}

/** @type {(text: string) => boolean} */
function isJson(text) {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/**
 * The first thing that keeps a text from being a JSON object. Blank text has no mistake.
 * @type {(text: string) => { offset: number, message: string } | null}
 */
export function mistakeIn(text) {
  if (!text.trim() || (isJson(text) && text.trim().startsWith("{"))) return null;
  const tokens = [...text.matchAll(TYPED_TOKEN)];
  let at = 0;
  const next = () => tokens[at]?.[0] ?? "";
  /** @type {(wanted: string) => boolean} */
  const take = (wanted) => next() === wanted && ++at > 0;

  /** @type {() => string | undefined} Each of these says what it expected and did not find. */
  const value = () => {
    if (take("{")) return items("}", entry);
    if (take("[")) return items("]", value);
    if (isJson(next())) return void at++;
    return next().startsWith('"') ? 'text that ends in `"`, with `\\\\` for a backslash' : "a value (text takes double quotes)";
  };
  /** @type {() => string | undefined} */
  const entry = () => {
    if (!next().startsWith('"') || !isJson(next())) return "a name in double quotes";
    at++;
    return take(":") ? value() : "`:`";
  };
  /** @type {(closer: string, item: () => string | undefined) => string | undefined} */
  const items = (closer, item) => {
    if (take(closer)) return undefined;
    do {
      const missing = item();
      if (missing) return missing;
    } while (take(","));
    return take(closer) ? undefined : `\`,\` or \`${closer}\``;
  };

  const expected = next() === "{" ? (value() ?? "nothing more") : 'an object, such as `{ "id": 1 }`';
  const found = next() ? `\`${next().slice(0, 40)}\`` : "the end of the text";
  const offset = (tokens[at] ?? tokens.at(-1))?.index ?? 0;
  return { offset, message: `the variables are not JSON: expected ${expected}, found ${found}` };
}
