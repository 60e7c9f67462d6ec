// Builds elements. Strings become text nodes, so text from schemas and data never turns into markup.

/** @typedef {Node | string | null | undefined | false} Child */

const ROWS_AT_ONCE = 100;

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string} className
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  for (const child of children) if (child) made.append(child);
  return made;
}

/**
 * @param {string} className
 * @param {() => void} action
 * @param {Child[]} children
 * @returns {HTMLButtonElement}
 */
export function button(className, action, ...children) {
  const made = element("button", className, ...children);
  made.type = "button";
  made.addEventListener("click", action);
  return made;
}

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page lacks #${id}`);
  return found;
}

/** @type {(...children: Child[]) => HTMLElement} */
export const note = (...children) => element("p", "note", ...children);

/**
 * Of Markdown, only `code` is read.
 * @type {(text: string | null | undefined) => (Node | string)[]}
 */
export function prose(text) {
  return (text ?? "").split(/`([^`]+)`/).map((part, index) => (index % 2 ? element("code", "", part) : part));
}

/**
 * Fills `list` with the first items, and gives the button that adds more.
 * @template T
 * @param {HTMLElement} list
 * @param {T[]} items
 * @param {(item: T) => HTMLElement} row
 * @returns {HTMLElement}
 */
export function fillByPages(list, items, row) {
  const more = button("more", extend);
  function extend() {
    const start = list.children.length;
    list.append(...items.slice(start, start + ROWS_AT_ONCE).map(row));
    more.textContent = `Show more (${items.length - list.children.length} left)`;
    more.hidden = list.children.length === items.length;
  }
  extend();
  return more;
}

/**
 * A list under a heading, or nothing if there are no items.
 * @template T
 * @param {string} title
 * @param {T[]} items
 * @param {(item: T) => Child[]} row
 * @returns {HTMLElement[]}
 */
export function section(title, items, row) {
  const list = element("ul");
  const more = fillByPages(list, items, (item) => element("li", "", ...row(item)));
  return items.length ? [element("h3", "", title), list, more] : [];
}

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
