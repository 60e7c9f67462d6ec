// Writes a first query for a type, with the fields that its first instances have values for.

import { send } from "./client.js";
import { innerName, isLeaf, isList, typeNamed } from "./schema.js";

/** @import { Member } from "./schema.js" */

const ROWS = 10;
/** How many fields are tried, and how many of those the query gets. */
const LEAVES = { tried: 80, kept: 6 };
const LINKS = { tried: 30, kept: 2 };

/**
 * @param {Member} list The root field that lists the type's instances.
 * @param {Set<string>} listedTypes What the root lists return. A field that returns one of these is a link.
 * @returns {Promise<string>}
 */
export async function firstQuery(list, listedTypes) {
  const all = (await typeNamed(innerName(list.type)))?.fields ?? [];
  /** @type {(field: Member) => boolean} */
  const isPlain = ({ name, args = [] }) =>
    !name.startsWith("_") && !args.some((argument) => argument.name === "maxDepth" || argument.type?.kind === "NON_NULL");
  const leaves = all.filter((field) => isPlain(field) && isLeaf(field.type)).slice(0, LEAVES.tried);
  const links = all.filter((field) => isPlain(field) && listedTypes.has(innerName(field.type))).slice(0, LINKS.tried);

  const trial = await send({ query: queryOf(list, [...leaves, ...links]) });
  const rows = /** @type {Record<string, (Record<string, unknown> | null)[]> | undefined} */ (trial.body.data)?.[list.name];
  /** @type {(fields: Member[], most: number) => Member[]} */
  const fullest = (fields, most) => {
    if (!rows?.some(Boolean)) return fields.slice(0, most);
    /** @type {(field: Member) => number} */
    const filled = ({ name }) => rows.filter((row) => [row?.[name] ?? []].flat().length > 0).length;
    return fields.filter(filled).sort((a, b) => filled(b) - filled(a)).slice(0, most);
  };
  return queryOf(list, [...fullest(leaves, LEAVES.kept), ...fullest(links, LINKS.kept)]);
}

/** @type {(list: Member, fields: Member[]) => string} */
function queryOf(list, fields) {
  const lines = fields.map(({ name, type, args }) => {
    const limit = isList(type) && args?.some((argument) => argument.name === "limit") ? "(limit: 3)" : "";
    return isLeaf(type) ? name : `${name}${limit} { _id }`;
  });
  return `{\n  ${list.name}(limit: ${ROWS}) {\n${["_id", ...lines].map((line) => `    ${line}\n`).join("")}  }\n}\n`;
}
