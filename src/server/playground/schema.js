// The schema, introspected a type at a time: a big vocabulary's whole answer would be over a hundred megabytes.

import { send } from "./client.js";

/**
 * @typedef {{ kind: string, name: string | null, ofType?: Reference | null }} Reference
 * @typedef {{ name: string, description?: string | null, type?: Reference, args?: Member[] }} Member
 * @typedef {{ name: string, kind: string }} Heading
 * @typedef {object} Type
 * @property {string} name
 * @property {string} kind
 * @property {string | null} description
 * @property {Member[] | null} fields
 * @property {Member[] | null} inputFields
 * @property {Member[] | null} enumValues
 * @property {Heading[] | null} interfaces
 * @property {Heading[] | null} possibleTypes
 * @typedef {{ types: Heading[], directives: (Member & { locations: string[] })[] }} Overview
 * @typedef {{ name: string, fields: { name: string }[] | null }} FieldNames
 */

const MEMBER = `
  fragment Input on __InputValue { name description type { ...Reference } }
  fragment Reference on __Type { kind name ofType { kind name ofType { kind name ofType { kind name } } } }`;
const OVERVIEW = `{ __schema { types { name kind } directives { name description locations args { ...Input } } } }`;
const TYPE = `query ($name: String!) { __type(name: $name) {
  name kind description
  fields { name description type { ...Reference } args { ...Input } }
  inputFields { ...Input } enumValues { name description } interfaces { name kind } possibleTypes { name kind } } }`;

/** @type {Map<string, Promise<unknown>>} */
const answers = new Map();

/** @type {(query: string, name?: string) => Promise<unknown>} */
function introspect(query, name) {
  const key = name ?? query;
  const known = answers.get(key);
  if (known) return known;
  const asked = send({ query, variables: JSON.stringify({ name }) }).then(({ body }) => {
    if (!body.data) throw new Error(body.errors?.[0]?.message ?? "the server gave no schema");
    return Object.values(body.data)[0];
  });
  answers.set(key, asked);
  asked.catch(() => answers.delete(key));
  return asked;
}

export function forget() {
  answers.clear();
}

export function overview() {
  return /** @type {Promise<Overview>} */ (introspect(OVERVIEW + MEMBER));
}

/** @param {string} name */
export function typeNamed(name) {
  return /** @type {Promise<Type | null>} */ (introspect(TYPE + MEMBER, name));
}

/** Only a search needs these. */
export function fieldNames() {
  return /** @type {Promise<{ types: FieldNames[] }>} */ (introspect("{ __schema { types { name fields { name } } } }"));
}

/** @type {(type: Reference | null | undefined) => string} */
export const innerName = (type) => (type ? (type.name ?? innerName(type.ofType)) : "");

/** @type {(type: Reference | null | undefined) => string} */
export function typeText(type) {
  if (type?.kind === "NON_NULL") return `${typeText(type.ofType)}!`;
  return type?.kind === "LIST" ? `[${typeText(type.ofType)}]` : (type?.name ?? "");
}

/**
 * The items whose name holds the text: an equal name first, then those that start with it, each in the given order.
 * @template {{ name: string }} T
 * @param {T[]} items
 * @param {string} text
 * @returns {T[]}
 */
export function matching(items, text) {
  const wanted = text.toLowerCase();
  /** @type {[T[], T[], T[]]} */
  const ranks = [[], [], []];
  for (const item of items) {
    const name = item.name.toLowerCase();
    const at = name.indexOf(wanted);
    if (at >= 0) ranks[name === wanted ? 0 : at === 0 ? 1 : 2].push(item);
  }
  return ranks.flat();
}
