// Reads GraphQL that may be half written: its tokens, its outline, and what is expected where it ends.

/**
 * @typedef {"name" | "variable" | "string" | "number" | "comment" | "punctuation"} Kind
 * @typedef {{ kind: Kind, text: string, start: number, end: number, role?: string }} Token
 * @typedef {{ to: "root" | "type" | "field" | "directive" | "input", name: string }} Step A move through the schema.
 * @typedef {{ fields: OutlineField[], spreads: string[] }} Outline
 * @typedef {Outline & { key: string, start: number, end: number }} OutlineField
 * @typedef {Outline & { keyword: string, name: string | null, start: number, variables: Variable[] }} Definition
 * @typedef {{ name: string, type: string }} Variable The name has no `$`, and the type no brackets.
 * @typedef {object} Frame An open bracket.
 * @property {"document" | "variables" | "selections" | "arguments" | "object" | "list"} kind
 * @property {Step[]} steps The way to what it holds.
 * @property {Step[]} next The way to what the next bracket would hold.
 * @property {Outline} [outline]
 * @property {Outline} [nextOutline]
 */

const TOKEN = new RegExp(
  [
    /(?<comment>#.*)/,
    /(?<string>"""(?:\\"""|[^])*?(?:"""|$)|"(?:\\.|[^"\\\n])*"?)/,
    /(?<number>-?\d[\d.]*(?:[eE][+-]?\d*)?)/,
    /(?<variable>\$\w*)/,
    /(?<name>\w+)/,
    /(?<punctuation>\.\.\.|[^\s,])/,
  ]
    .map((part) => part.source)
    .join("|"),
  "gu",
);

/** @type {(text: string) => Token[]} */
export function tokenize(text) {
  return Array.from(text.matchAll(TOKEN), (match) => {
    const kind = /** @type {Kind} */ (Object.entries(match.groups ?? {}).find(([, found]) => found)?.[0]);
    return { kind, text: match[0], start: match.index, end: match.index + match[0].length };
  });
}

/** Walks tokens and gives each name its role. It never fails: what makes no sense is passed over. */
export class Reading {
  /** @type {Definition[]} */
  definitions = [];
  /** @type {Frame} */
  frame = { kind: "document", steps: [], next: [] };
  /** @type {Frame[]} */
  #outer = [];
  /** The texts of the last tokens, the nearest first. */
  before = ["", ""];
  /** @type {Definition | null} */
  #open = null;

  /** @param {Token[]} tokens */
  constructor(tokens) {
    const significant = tokens.filter((token) => token.kind !== "comment");
    significant.forEach((token, index) => {
      if (token.kind === "name") token.role = this.#name(token, significant[index + 1]?.text === ":");
      else if (token.kind === "punctuation") this.#punctuation(token);
      else if (token.kind === "variable" && this.frame.kind === "variables") {
        this.#open?.variables.push({ name: token.text.slice(1), type: "" });
      }
      this.before = [token.text, ...this.before.slice(0, 1)];
    });
  }

  get inDefinition() {
    return this.#open !== null;
  }

  /** Whether the next name is a type condition. */
  get afterOn() {
    const [last, second] = this.before;
    return last === "on" && (second === "..." || (this.frame.kind === "document" && this.#open?.keyword === "fragment"));
  }

  /** @type {(token: Token, beforeColon: boolean) => string} */
  #name({ text: name, start, end }, beforeColon) {
    const { frame } = this;
    const [last, second] = this.before;
    if (last === "@") return "directive";
    if (this.afterOn || (frame.kind === "variables" && last !== "=")) {
      const variable = frame.kind === "variables" && this.#open?.variables.at(-1);
      if (variable) variable.type = name;
      frame.next = [{ to: "type", name }];
      return "type";
    }
    if (frame.kind === "document") {
      const keyword = !this.#open || name === "on";
      if (!this.#open) this.#begin(name, start);
      else if (!keyword) this.#open.name ??= name;
      return keyword ? "keyword" : "definition";
    }
    if (frame.kind !== "selections") {
      if (!beforeColon || frame.kind === "list") return "constant";
      frame.next = [...frame.steps, { to: "input", name }];
      return "argument";
    }
    if (last === "...") {
      if (name !== "on") frame.outline?.spreads.push(name);
      return name === "on" ? "keyword" : "definition";
    }
    if (beforeColon) return "alias";
    const field = { key: last === ":" && second ? second : name, start, end, fields: [], spreads: [] };
    frame.outline?.fields.push(field);
    frame.next = [...frame.steps, { to: "field", name }];
    frame.nextOutline = field;
    return "field";
  }

  /** @type {(keyword: string, start: number) => void} */
  #begin(keyword, start) {
    this.#open = { keyword, name: null, start, variables: [], fields: [], spreads: [] };
    this.definitions.push(this.#open);
    this.frame.next = [{ to: "root", name: keyword }];
    this.frame.nextOutline = this.#open;
  }

  /** @type {(token: Token) => void} */
  #punctuation({ text, start }) {
    const { frame } = this;
    const [last = "", second] = this.before;
    const selecting = frame.kind === "document" || frame.kind === "selections";
    if (text === "...") {
      frame.next = frame.steps;
      frame.nextOutline = frame.outline;
    } else if (text === "{") {
      if (frame.kind === "document" && !this.#open) this.#begin("query", start);
      this.#enter(selecting ? "selections" : "object", frame.next);
    } else if (text === "(") {
      if (second === "@") this.#enter("arguments", [{ to: "directive", name: last }]);
      else this.#enter(frame.kind === "document" ? "variables" : "arguments", frame.next);
    } else if (text === "[") {
      this.#enter(frame.kind === "variables" && last !== "=" ? "variables" : "list", frame.next);
    } else if ("})]".includes(text)) {
      this.frame = this.#outer.pop() ?? frame;
      if (frame.kind === "variables" && text === "]") this.frame.next = frame.next;
      if (frame.kind === "selections" && this.frame.kind === "document") this.#open = null;
    }
  }

  /** @type {(kind: Frame["kind"], steps: Step[]) => void} */
  #enter(kind, steps) {
    this.#outer.push(this.frame);
    this.frame = { kind, steps, next: steps, outline: this.frame.nextOutline };
  }

  /**
   * The operation at an offset, else the nearest one before it, else the first.
   * @type {(offset: number) => Definition | undefined}
   */
  operationAt(offset) {
    const operations = this.definitions.filter(({ keyword }) => keyword !== "fragment");
    return operations.findLast(({ start }) => start <= offset) ?? operations[0];
  }

  /**
   * The field that a path of response keys leads to, through fragments too.
   * @type {(outline: Outline, keys: string[], seen?: Set<string>) => OutlineField | undefined}
   */
  fieldAt(outline, keys, seen = new Set()) {
    for (const field of outline.fields.filter(({ key }) => key === keys[0])) {
      const found = keys.length === 1 ? field : this.fieldAt(field, keys.slice(1));
      if (found) return found;
    }
    for (const spread of outline.spreads.filter((name) => !seen.has(name))) {
      const fragment = this.definitions.find(({ keyword, name }) => keyword === "fragment" && name === spread);
      const found = fragment && this.fieldAt(fragment, keys, seen.add(spread));
      if (found) return found;
    }
    return undefined;
  }
}

/** @type {(text: string) => Reading} */
export const read = (text) => new Reading(tokenize(text));

/**
 * What to call a document in a list: its first operation's name, else that one's first field.
 * @type {(text: string) => string}
 */
export function titleOf(text) {
  const operation = read(text).operationAt(0);
  return operation?.name ?? operation?.fields[0]?.key ?? "Untitled";
}
