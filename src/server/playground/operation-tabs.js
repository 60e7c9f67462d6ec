// The row of open operations.

import { button, byId, element } from "./dom.js";
import { runOf } from "./run.js";
import { titleOf } from "./syntax.js";
import { workspace } from "./workspace.js";

const row = byId("operations", HTMLElement);
/** @type {Map<string, string>} The titles of the texts in the row, so that a keystroke reads only its own. */
let titles = new Map();
let shown = "";

export function showOperations() {
  const { operations, current } = workspace;
  titles = new Map(operations.map(({ query }) => [query, titles.get(query) ?? titleOf(query)]));
  const looks = operations.map((operation) => ({
    id: operation.id,
    title: titles.get(operation.query) ?? "",
    isCurrent: operation === current,
    classes: `${operation.isPreview ? "preview" : ""} ${runOf(operation)?.isRunning ? "running" : ""}`,
  }));
  // Building the row anew would take the focus from it, and drop a click that has begun.
  if (shown === JSON.stringify(looks)) return;
  shown = JSON.stringify(looks);

  const hadFocus = row.contains(document.activeElement);
  const items = operations.map((operation, index) => {
    const { title = "", isCurrent, classes } = looks[index] ?? {};
    const pick = Object.assign(button("pick", () => workspace.select(operation), title), { ariaCurrent: String(isCurrent) });
    const close = Object.assign(button("close", () => workspace.close(operation), "×"), { ariaLabel: `Close ${title}` });
    return element("li", classes, pick, close);
  });
  row.replaceChildren(...items);
  const item = items[operations.indexOf(current)];
  if (item) row.scrollLeft = Math.min(item.offsetLeft, Math.max(row.scrollLeft, item.offsetLeft + item.offsetWidth - row.clientWidth));
  if (hadFocus) item?.querySelector("button")?.focus();
}
