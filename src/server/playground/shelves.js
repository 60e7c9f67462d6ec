// The lists of texts to open: the server's examples, and the history.

import { button, byId, element, note, section } from "./dom.js";
import { clearHistory, entries } from "./history.js";
import { settings } from "./settings.js";
import { titleOf } from "./syntax.js";

/** @import { Texts } from "./history.js" */

const LONGEST_EXCERPT = 200;

/** @type {(title: string, aside: string, excerpt: string, open: () => void) => HTMLElement[]} */
function row(title, aside, excerpt, open) {
  const line = element("small", "", excerpt.slice(0, LONGEST_EXCERPT));
  return [button("row", open, element("span", "", title), " ", element("span", "count", aside), " ", line)];
}

/** @param {(texts: Texts) => void} open */
export function showExamples(open) {
  const rows = section("From --queries", settings.examples, ({ name, text }) =>
    row(name.replace(/\.\w+$/, ""), "", /^#(.*)/.exec(text)?.[1] ?? "", () => open({ query: text, variables: "" })),
  );
  byId("examples", HTMLElement).replaceChildren(...rows);
}

/** @param {(texts: Texts) => void} open */
export function showHistory(open) {
  const rows = section("Run or closed", entries(), (entry) => {
    const time = new Date(entry.time);
    const isToday = time.toDateString() === new Date().toDateString();
    const when = isToday ? time.toLocaleTimeString([], { timeStyle: "short" }) : time.toLocaleDateString();
    const excerpt = `${entry.variables} ${entry.query.replace(/^\s*#.*/gm, "")}`;
    return row(titleOf(entry.query), `${entry.event} ${when}`, excerpt, () => open(entry));
  });
  const clear = button("more", () => confirm("Forget all that was run or closed?") && clearHistory(), "Clear the history");
  const content = rows.length ? [...rows, clear] : [note("What you run or close is kept here, with its variables.")];
  byId("history", HTMLElement).replaceChildren(...content);
}
