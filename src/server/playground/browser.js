// The schema browser: a type at a time, and a search over the names of types and fields.

import { messageOf } from "./client.js";
import { button, byId, element } from "./dom.js";
import { fieldNames, innerName, matching, overview, typeNamed, typeText } from "./schema.js";

/** @import { Member, Reference } from "./schema.js" */

const ROWS_AT_ONCE = 100;
/** @type {Record<string, string>} */
const KEYWORDS = { OBJECT: "type", INPUT_OBJECT: "input" };

const view = byId("schema", HTMLElement);
const search = byId("search", HTMLInputElement);
const back = byId("back", HTMLButtonElement);
/** The types that were opened, the one in view last. */
const trail = ["Query"];
/** Counts the changes of view, so that a late answer is dropped. */
let shown = 0;

search.addEventListener("input", () => void showSchema());
back.addEventListener("click", () => {
  if (!search.value) trail.pop();
  search.value = "";
  void showSchema();
});

/** @param {string} [field] The one to put first. */
export async function showSchema(field) {
  const turn = ++shown;
  const text = search.value.trim();
  back.disabled = trail.length === 1 && !search.value;
  const content = await (text ? results(text) : page(trail.at(-1) ?? "Query", field)).catch((error) => [
    element("p", "note", messageOf(error)),
  ]);
  if (turn !== shown) return;
  view.replaceChildren(...content);
  view.scrollTop = 0;
}

/** @type {(name: string, text?: string, field?: string) => HTMLElement} */
function link(name, text = name, field) {
  const open = () => {
    if (trail.at(-1) !== name) trail.push(name);
    search.value = "";
    void showSchema(field);
  };
  return button("link type", open, text);
}

/** @type {(type: Reference | undefined) => HTMLElement} */
const typeLink = (type) => link(innerName(type), typeText(type));

/** @type {(kind: string) => HTMLElement} */
const keyword = (kind) => element("span", "keyword", `${KEYWORDS[kind] ?? kind.toLowerCase()} `);

/** @type {(text: string) => Promise<HTMLElement[]>} */
async function results(text) {
  const [{ types }, owners] = await Promise.all([overview(), fieldNames()]);
  /** @type {(type: { name: string }) => boolean} */
  const isOwn = ({ name }) => !name.startsWith("__");
  const objects = new Set(types.filter((type) => type.kind === "OBJECT" && isOwn(type)).map(({ name }) => name));
  const fields = owners.types
    .filter(({ name }) => objects.has(name))
    .flatMap((owner) => matching(owner.fields ?? [], text).map(({ name }) => ({ name, owner: owner.name })));
  const found = [
    ...section("Types", matching(types.filter(isOwn), text), ({ name, kind }) => [keyword(kind), link(name)]),
    ...section("Fields", matching(fields, text), ({ name, owner }) => [link(owner, `${owner}.${name}`, name)]),
  ];
  return found.length ? found : [element("p", "note", "No type or field has that in its name.")];
}

/** @type {(name: string, first?: string) => Promise<HTMLElement[]>} */
async function page(name, first) {
  const [type, { types }] = await Promise.all([typeNamed(name), overview()]);
  if (!type) return [element("p", "note", `The schema has no type ${name}.`)];
  /** @type {(member: Member) => number} */
  const rank = (member) => (member.name === first ? 0 : member.name.startsWith("_") ? 2 : 1);
  const fields = (type.fields ?? type.inputFields ?? []).toSorted((a, b) => rank(a) - rank(b));
  const otherRoots = name === "Query" ? types.filter((other) => other.name === "Mutation") : [];
  return [
    element("h2", "", keyword(type.kind), name),
    element("p", "description", ...prose(type.description)),
    ...section("See also", otherRoots, (other) => [link(other.name)]),
    ...section("Fields", fields, memberRow),
    ...section("Values", type.enumValues ?? [], memberRow),
    ...section("Implements", type.interfaces ?? [], (other) => [link(other.name)]),
    ...section("Possible types", type.possibleTypes ?? [], (other) => [link(other.name)]),
  ];
}

/** @type {(member: Member) => (Node | string)[]} */
function memberRow({ name, type, args = [], description }) {
  const listed = args.map((argument) => element("li", "", ...memberRow(argument)));
  const summary = element("summary", "", args.map((argument) => argument.name).join(", "));
  return [
    element("span", type ? "field" : "constant", name),
    ...(type ? [": ", typeLink(type)] : []),
    element("p", "description", ...prose(description)),
    ...(args.length ? [element("details", "", summary, element("ul", "", ...listed))] : []),
  ];
}

/**
 * Of Markdown, only `code` is read.
 * @type {(text: string | null | undefined) => (Node | string)[]}
 */
function prose(text) {
  return (text ?? "").split(/`([^`]+)`/).map((part, index) => (index % 2 ? element("code", "", part) : part));
}

/**
 * @template T
 * @param {string} title
 * @param {T[]} items
 * @param {(item: T) => (Node | string)[]} row
 * @returns {HTMLElement[]}
 */
function section(title, items, row) {
  const list = element("ul");
  const more = button("more", extend);
  function extend() {
    const start = list.children.length;
    list.append(...items.slice(start, start + ROWS_AT_ONCE).map((item) => element("li", "", ...row(item))));
    more.textContent = `Show more (${items.length - list.children.length} left)`;
    more.hidden = list.children.length === items.length;
  }
  extend();
  return items.length ? [element("h3", "", title), list, more] : [];
}
