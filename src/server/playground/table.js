// Shows the lists of an answer as tables: a row for each item, and a column for each field.

import { counted, element, fillByPages, note } from "./dom.js";
import { Digits, parseKeepingDigits } from "./json.js";

/** @typedef {Map<string, unknown[]>} Row The values under each dotted path. A list within a row gives several. */

/** @type {(value: unknown) => value is object} */
const isObject = (value) => typeof value === "object" && value !== null && !(value instanceof Digits);

/** @type {(path: string, key: string) => string} */
const joined = (path, key) => (path ? `${path}.${key}` : key);

/** @type {(json: string) => HTMLElement[]} */
export function tablesOf(json) {
  const { data } = /** @type {{ data?: unknown }} */ (parseKeepingDigits(json));
  const tables = listsIn(data, "").flatMap(([path, items]) => table(path, items));
  return tables.length ? tables : [note("This answer has no list to show as a table.")];
}

/** @type {(value: unknown, path: string) => [string, unknown[]][]} */
function listsIn(value, path) {
  if (Array.isArray(value)) return [[path, value]];
  return isObject(value) ? Object.entries(value).flatMap(([key, inner]) => listsIn(inner, joined(path, key))) : [];
}

/** @type {(value: unknown, path?: string, row?: Row) => Row} */
function flattened(value, path = "", row = new Map()) {
  if (Array.isArray(value)) value.forEach((item) => flattened(item, path, row));
  else if (isObject(value)) Object.entries(value).forEach(([key, inner]) => flattened(inner, joined(path, key), row));
  else if (!row.get(path)?.push(value)) row.set(path, [value]);
  return row;
}

/** @type {(path: string, items: unknown[]) => HTMLElement[]} */
function table(path, items) {
  const rows = items.map((item) => flattened(item));
  const paths = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  // A link that is null in some row needs no column beside those of its fields.
  const columns = paths.filter((column) => !paths.some((other) => other !== column && other.startsWith(column && `${column}.`)));
  const headings = columns.map((column) => Object.assign(element("th", "", column || "value"), { scope: "col" }));
  const body = element("tbody");
  const more = fillByPages(body, rows, (row) => element("tr", "", ...columns.map((column) => cell(row.get(column) ?? []))));
  const caption = element("caption", "", element("b", "", path), ` ${counted(rows.length, "row")}`);
  return [element("table", "", caption, element("thead", "", element("tr", "", ...headings)), body), more];
}

/** @type {(values: unknown[]) => HTMLElement} */
function cell(values) {
  const lines = values.map((value) => {
    if (value instanceof Digits) return element("div", "number", value.text);
    return element("div", value === null ? "note" : "", String(value));
  });
  return element("td", "", ...lines);
}
