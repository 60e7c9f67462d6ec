// A text area over a coloured copy of its text, with line numbers, marked problems and a list of completions.

import { element } from "./dom.js";
import { Reading, tokenize } from "./syntax.js";

/**
 * @import { Completion, Suggestion } from "./complete.js"
 * @typedef {{ offset: number, severity: "error" | "warning", message: string }} Mark
 * @typedef {object} Options
 * @property {string} label
 * @property {() => void} onChange Called for what the user types.
 * @property {(text: string, cursor: number) => Promise<Completion>} complete
 */

/** Longer texts go without colours, so that typing stays quick. */
const LONGEST_COLOURED = 60_000;
const MOST_SUGGESTIONS = 100;

export class Editor {
  input = element("textarea");
  #colours = element("pre", "colours");
  #gutter = element("div", "gutter");
  #popup = element("ul", "suggestions");
  #about = element("p", "about");
  #panel = element("div", "completion", this.#popup, this.#about);
  /** @type {Mark[]} */
  #marks = [];
  /** @type {Completion | null} */
  #completion = null;
  /** The length of the text that `#completion` was made for. */
  #completedLength = 0;
  #chosen = 0;
  /** Whether the user has asked for the list, or moved in it. */
  #isPicking = false;
  /** Counts the requests for completions, so that a late answer is dropped. */
  #asked = 0;
  #tabLeaves = false;
  #options;

  /**
   * @param {HTMLElement} host
   * @param {Options} options
   */
  constructor(host, options) {
    this.#options = options;
    const { input } = this;
    Object.assign(input, { spellcheck: false, wrap: "off", autocapitalize: "off", ariaLabel: options.label });
    this.#colours.ariaHidden = this.#gutter.ariaHidden = "true";
    Object.assign(this.#popup, { role: "listbox", id: `${host.id}-suggestions`, ariaLabel: "Completions" });
    input.setAttribute("aria-controls", this.#popup.id);
    input.setAttribute("aria-autocomplete", "list");
    input.setAttribute("autocorrect", "off");
    host.append(element("div", "sheet", this.#gutter, element("div", "text", this.#colours, input)), this.#panel);
    this.#close();
    input.addEventListener("input", (event) => this.#typed(event instanceof InputEvent ? event : null));
    input.addEventListener("keydown", (event) => this.#key(event));
    for (const name of ["blur", "click"]) input.addEventListener(name, () => this.#close());
    // The area is as large as its text and the host scrolls, or the two layers would slip apart.
    input.addEventListener("scroll", () => input.scrollTo(0, 0));
    this.#paint();
  }

  get text() {
    return this.input.value;
  }

  set text(text) {
    this.#close();
    this.input.value = text;
    this.input.setSelectionRange(0, 0);
    this.mark([]);
  }

  /** @param {Mark[]} marks */
  mark(marks) {
    this.#marks = marks;
    this.#paint();
  }

  /** @param {number} offset */
  goTo(offset) {
    this.input.setSelectionRange(offset, offset);
    this.input.focus({ preventScroll: true });
    this.#gutter.children[this.#lineOf(offset)]?.scrollIntoView({ block: "nearest" });
  }

  /** @type {(offset: number) => number} */
  #lineOf(offset) {
    return this.text.slice(0, offset).split("\n").length - 1;
  }

  #paint() {
    const { text } = this;
    const tokens = text.length > LONGEST_COLOURED ? [] : tokenize(text);
    new Reading(tokens);
    const painted = document.createDocumentFragment();
    let done = 0;
    for (const { start, end, kind, role } of tokens) {
      const mark = this.#marks.find(({ offset }) => start <= offset && offset < end);
      const span = element("span", `${role ?? kind} ${mark?.severity ?? ""}`, text.slice(start, end));
      painted.append(text.slice(done, start), span);
      done = end;
    }
    this.#colours.replaceChildren(painted, `${text.slice(done)} \n`);

    const lines = text.split("\n").map((_, index) => element("div", "", String(index + 1)));
    for (const { offset, severity, message } of this.#marks) {
      const line = lines[this.#lineOf(offset)];
      line?.classList.add(severity);
      if (line) line.title += `${message}\n`;
    }
    const numbers = document.createDocumentFragment();
    lines.forEach((line) => numbers.append(line));
    this.#gutter.replaceChildren(numbers);
  }

  /** @param {InputEvent | null} event */
  #typed(event) {
    this.#isPicking = false;
    this.mark([]);
    this.#options.onChange();
    const isWord = event?.inputType === "insertText" && /^[\w$@("]$/.test(event.data ?? "");
    if (isWord || (this.#completion && event?.inputType === "deleteContentBackward")) void this.#suggest();
    else this.#close();
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const { key } = event;
    const tabLeaves = this.#tabLeaves;
    this.#tabLeaves = key === "Escape" && !this.#completion;
    const suggestions = this.#completion?.suggestions;
    if (event.isComposing || event.metaKey || (event.ctrlKey && key !== " ")) return this.#close();

    const asks = key === " " && (event.ctrlKey || event.altKey);
    this.#isPicking ||= asks || (suggestions !== undefined && /^Arrow(Up|Down)$/.test(key));
    if (asks) void this.#suggest();
    else if (suggestions && key === "ArrowDown") this.#choose((this.#chosen + 1) % suggestions.length);
    else if (suggestions && key === "ArrowUp") this.#choose((this.#chosen || suggestions.length) - 1);
    else if (suggestions && key === "Tab" && !event.shiftKey) this.#accept(suggestions[this.#chosen]);
    else if (suggestions && key === "Enter" && this.#enterAccepts()) this.#accept(suggestions[this.#chosen]);
    else if (key === "Enter") this.#breakLine();
    else if (key === "Tab" && !event.shiftKey && !tabLeaves) this.#insert("  ");
    else return /^(Escape|Arrow|Home|End|Page)/.test(key) ? this.#close() : undefined;
    event.preventDefault();
  }

  /** After a finished name, or before any letter of one, Enter is meant as a line break. */
  #enterAccepts() {
    const typed = this.text.slice(this.#completion?.start, this.input.selectionStart).replace(/^"/, "");
    return this.#isPicking || (typed !== "" && !this.#completion?.suggestions.some(({ name }) => name === typed));
  }

  #breakLine() {
    const line = this.text.slice(0, this.input.selectionStart).split("\n").at(-1) ?? "";
    this.#insert(`\n${/^\s*/.exec(line)?.[0] ?? ""}${/[{([]\s*$/.test(line) ? "  " : ""}`);
  }

  /** @param {string} text */
  #insert(text) {
    // Nothing else inserts text that the browser's own undo can take back.
    document.execCommand("insertText", false, text);
    this.#close();
  }

  async #suggest() {
    const asked = ++this.#asked;
    // With no schema, as under --no-introspection, there is nothing to suggest.
    const completion = await this.#options.complete(this.text, this.input.selectionStart).catch(() => undefined);
    if (asked !== this.#asked) return;
    const typed = this.text.slice(completion?.start, this.input.selectionStart);
    if (!completion?.suggestions.some(({ name, insert }) => (insert ?? name) !== typed)) return this.#close();

    this.#completion = { ...completion, suggestions: completion.suggestions.slice(0, MOST_SUGGESTIONS) };
    this.#completedLength = this.text.length;
    const items = this.#completion.suggestions.map((suggestion, index) => {
      const item = element("li", "", element("span", "", suggestion.name), element("span", "type", suggestion.detail));
      item.addEventListener("mousedown", (event) => {
        event.preventDefault();
        this.#accept(suggestion);
      });
      return Object.assign(item, { role: "option", id: `${this.#popup.id}-${index}` });
    });
    this.#popup.replaceChildren(...items);
    this.#panel.hidden = false;
    this.#choose(0);
    this.#placePanel(completion.start);
  }

  /** @param {number} offset */
  #placePanel(offset) {
    const texts = document.createTreeWalker(this.#colours, NodeFilter.SHOW_TEXT);
    const range = document.createRange();
    for (let node = texts.nextNode(), rest = offset; node instanceof Text; node = texts.nextNode()) {
      if (rest < node.length) {
        range.setStart(node, rest);
        range.setEnd(node, rest + 1);
        break;
      }
      rest -= node.length;
    }
    const { left, top, bottom } = range.getClientRects()[0] ?? this.input.getBoundingClientRect();
    const { offsetWidth, offsetHeight, style } = this.#panel;
    style.left = `${Math.max(0, Math.min(left, innerWidth - offsetWidth))}px`;
    style.top = `${bottom + offsetHeight < innerHeight ? bottom + 2 : Math.max(0, top - offsetHeight)}px`;
  }

  /** @param {number} index */
  #choose(index) {
    this.#chosen = index;
    [...this.#popup.children].forEach((item, at) => (item.ariaSelected = String(at === index)));
    this.#popup.children[index]?.scrollIntoView({ block: "nearest" });
    this.input.setAttribute("aria-activedescendant", `${this.#popup.id}-${index}`);
    this.#about.textContent = this.#completion?.suggestions[index]?.description ?? "";
  }

  /** @param {Suggestion | undefined} suggestion */
  #accept(suggestion) {
    if (!suggestion || !this.#completion) return;
    // More may have been typed since the list was made.
    const { start, end } = this.#completion;
    this.input.setSelectionRange(start, end + this.text.length - this.#completedLength);
    this.#insert(suggestion.insert ?? suggestion.name);
  }

  #close() {
    this.#asked++;
    this.#completion = null;
    this.#panel.hidden = true;
    this.input.removeAttribute("aria-activedescendant");
  }
}
