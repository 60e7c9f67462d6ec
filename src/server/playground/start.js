// What the page opens on: the types that have data, with their counts.

import { messageOf, send } from "./client.js";
import { button, byId, counted, element, note, prose, section } from "./dom.js";
import { firstQuery } from "./first-query.js";
import { innerName, typeNamed } from "./schema.js";
import { settings } from "./settings.js";

/**
 * @import { Member } from "./schema.js"
 * @typedef {{ name: string, list: Member, aggregate: Member, count?: number }} Collection A type with root fields.
 */

/** Few enough for an endpoint to count within the time limit. */
const COUNTS_AT_ONCE = 40;

const view = byId("data", HTMLElement);
/** Ends the counting for an earlier showing. */
let counting = new AbortController();

/** @param {(query: string) => void} onPick Gets a first query for the type that was clicked. */
export async function showStart(onPick) {
  counting.abort();
  const { signal } = (counting = new AbortController());
  /** @type {Collection[]} */
  let all = [];
  const trouble = Object.assign(note(), { role: "status" });
  /** @type {(error: unknown) => void} */
  const report = (error) => trouble.replaceChildren(...prose(messageOf(error)));
  /** @type {(collection: Collection) => void} */
  const pick = ({ list }) => void firstQuery(list, new Set(all.map((it) => innerName(it.list.type)))).then(onPick, report);
  const draw = () => signal.aborted || view.replaceChildren(trouble, ...leftOut(), ...listing(all, pick));

  try {
    all = collections((await typeNamed("Query"))?.fields ?? []);
    for (let done = 0; done < all.length; done += COUNTS_AT_ONCE) {
      // A short wait shows no list that is about to change its order.
      const slow = setTimeout(draw, 1000);
      await count(all.slice(done, done + COUNTS_AT_ONCE), signal).finally(() => clearTimeout(slow));
    }
    if (!all.some(({ count }) => count)) trouble.append("No type has data that you can see.");
  } catch (error) {
    report(all.length ? `The instances could not be counted: ${messageOf(error)}` : error);
  }
  draw();
}

/**
 * Root fields are told by their arguments, since their names depend on --naming.
 * @type {(roots: Member[]) => Collection[]}
 */
function collections(roots) {
  /** @type {(field: Member, name: string) => Member | undefined} */
  const argument = ({ args }, name) => args?.find((it) => it.name === name);
  /** @type {(field: Member) => string} */
  const filterOf = (field) => innerName(argument(field, "where")?.type);
  const aggregates = new Map(roots.filter((it) => it.args?.length === 1 && filterOf(it)).map((it) => [filterOf(it), it]));
  return roots.flatMap((list) => {
    const aggregate = argument(list, "_id") && aggregates.get(filterOf(list));
    return aggregate ? [{ name: innerName(aggregate.type).replace(/_?Aggregate_*$/, ""), list, aggregate }] : [];
  });
}

/** @type {(some: Collection[], signal: AbortSignal) => Promise<void>} */
async function count(some, signal) {
  const query = `query Counts { ${some.map(({ aggregate }) => `${aggregate.name} { count }`).join(" ")} }`;
  const { body } = await send({ query, signal });
  if (!body.data) throw new Error(body.errors?.[0]?.message);
  const counts = /** @type {Record<string, { count: number } | null>} */ (body.data);
  for (const collection of some) collection.count = counts[collection.aggregate.name]?.count;
}

/** @type {(all: Collection[], pick: (collection: Collection) => void) => HTMLElement[]} */
function listing(all, pick) {
  /** @type {(collection: Collection) => HTMLElement[]} */
  const row = (collection) => {
    const { name, count } = collection;
    return [button("row", () => pick(collection), element("span", "type", name), " ", element("span", "count", count?.toLocaleString("en")))];
  };
  const empty = all.filter(({ count }) => count === 0).length;
  const withData = all.filter(({ count }) => count).sort((a, b) => (b.count ?? 0) - (a.count ?? 0));
  return [
    ...section("Types with data", withData, row),
    ...section("Not counted", all.filter(({ count }) => count === undefined), row),
    ...(withData.length ? [note("Pick one to write and run a first query. A count includes the subtypes.")] : []),
    ...(empty && withData.length ? [note(`The schema also has ${counted(empty, "type")} with no data.`)] : []),
  ];
}

/** @type {() => HTMLElement[]} */
function leftOut() {
  const what = `\`--publish used\` has left out ${counted(settings.unusedTypes, "type")} with no data.`;
  return settings.unusedTypes ? [note(...prose(`${what} \`--publish all\` brings them in.`))] : [];
}
