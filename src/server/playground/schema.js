// The caller's schema, introspected a type at a time: a big vocabulary's whole answer would be over a hundred megabytes.

import { send } from "./client.js";

/**
 * @import { Step } from "./syntax.js"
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
 * @typedef {{ types: Heading[], directives: (Member & { locations: string[] })[] } & Roots} Overview
 * @typedef {Record<"query" | "mutation" | "subscription", Heading | null>} Roots
 * @typedef {{ name: string, fields: { name: string }[] | null }} FieldNames
 */

const MEMBER = `
  fragment Input on __InputValue { name description type { ...Reference } }
  fragment Reference on __Type { kind name ofType { kind name ofType { kind name ofType { kind name } } } }`;
const OVERVIEW = `{ __schema {
  query: queryType { name kind } mutation: mutationType { name kind } subscription: subscriptionType { name kind }
  types { name kind } directives { name description locations args { ...Input } } } }`;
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

/** @type {(type: Reference | null | undefined) => boolean} */
export const isList = (type) => typeText(type).startsWith("[");

/** @type {(type: Reference | null | undefined) => boolean} */
export const isLeaf = (type) => (type?.ofType ? isLeaf(type.ofType) : type?.kind === "SCALAR" || type?.kind === "ENUM");

/**
 * The type that the steps lead to, and the arguments or input fields that can be named there.
 * @type {(steps: Step[]) => Promise<{ type: Type | null, inputs: Member[] }>}
 */
export async function follow(steps) {
  /** @type {Type | null} */
  let type = null;
  /** @type {Member[]} */
  let inputs = [];
  for (const { to, name } of steps) {
    /** @type {Member[]} */
    const members = to === "directive" ? (await overview()).directives : to === "field" ? (type?.fields ?? []) : inputs;
    const member = members.find((candidate) => candidate.name === name);
    const root = to === "root" ? (await overview())[/** @type {keyof Roots} */ (name)] : null;
    const typeName = to === "type" ? name : (root?.name ?? innerName(member?.type));
    type = typeName ? await typeNamed(typeName) : null;
    inputs = (to === "field" || to === "directive" ? member?.args : type?.inputFields) ?? [];
  }
  return { type, inputs };
}
