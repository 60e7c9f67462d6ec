// The schema browser: a type at a time, and a search over the names of types and fields.

import { messageOf } from "./client.js";
import { button, byId, element, note, prose, section } from "./dom.js";
import { matching, rankOf } from "./matching.js";
import { fieldNames, innerName, overview, typeNamed, typeText } from "./schema.js";

/**
 * @import { Member, Reference } from "./schema.js"
 * @typedef {object} Visit The results of a search, or else a type.
 * @property {string} search
 * @property {string} [type]
 * @property {string} [field] The one to put first.
 * @property {number} [scrolled]
 */

/** @type {Record<string, string>} */
const KEYWORDS = { OBJECT: "type", INPUT_OBJECT: "input" };

const view = byId("schema", HTMLElement);
const search = byId("search", HTMLInputElement);
const back = byId("back", HTMLButtonElement);
/** @type {Visit} */
let visit = { search: "" };
/** @type {Visit[]} */
const earlier = [];
/** Counts the changes of view, so that a late answer is dropped. */
let shown = 0;

search.addEventListener("input", () => {
  if (!search.value) return goBack();
  if (visit.search) visit = { search: search.value };
  else leaveFor({ search: search.value });
  void showSchema();
});
back.addEventListener("click", goBack);

/** @param {Visit} next */
function leaveFor(next) {
  earlier.push({ ...visit, scrolled: view.scrollTop });
  visit = next;
}

function goBack() {
  visit = earlier.pop() ?? { search: "" };
  void showSchema();
}

export async function showSchema() {
  const turn = ++shown;
  search.value = visit.search;
  back.disabled = earlier.length === 0;
  const text = visit.search.trim();
  const content = await (text ? results(text) : page(visit.type ?? "Query", visit.field)).catch((error) => [
    note(...prose(messageOf(error))),
  ]);
  if (turn !== shown) return;
  const hadFocus = view.contains(document.activeElement);
  view.replaceChildren(...content);
  view.scrollTop = visit.scrolled ?? 0;
  if (hadFocus) view.focus();
}

/** @type {(type: string, text?: string, field?: string) => HTMLElement} */
function link(type, text = type, field) {
  const open = () => {
    if (visit.type !== type) leaveFor({ search: "", type, field });
    void showSchema();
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
  const [foundTypes, foundFields] = [matching(types.filter(isOwn), text), matching(fields, text)];
  const sections = [
    section("Types", foundTypes, ({ name, kind }) => [keyword(kind), link(name)]),
    section("Fields", foundFields, ({ name, owner }) => [link(owner, `${owner}.${name}`, name)]),
  ];
  /** @type {(found: { name: string }[]) => number} */
  const bestRank = ([best]) => rankOf(best?.name ?? "", text);
  const found = (bestRank(foundFields) < bestRank(foundTypes) ? sections.reverse() : sections).flat();
  return found.length ? found : [note("No type or field has that in its name.")];
}

/** @type {(name: string, first?: string) => Promise<HTMLElement[]>} */
async function page(name, first) {
  const [type, { mutation, subscription }] = await Promise.all([typeNamed(name), overview()]);
  if (!type) return [note(`The schema has no type ${name}.`)];
  /** @type {(member: Member) => number} */
  const rank = (member) => (member.name === first ? 0 : member.name.startsWith("_") ? 2 : 1);
  const fields = (type.fields ?? type.inputFields ?? []).toSorted((a, b) => rank(a) - rank(b));
  const otherRoots = name === "Query" ? [mutation, subscription].filter((root) => root !== null) : [];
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
