// Runs operations, and says truly how each run stands. Each open operation has its own latest run.

import { messageOf, send } from "./client.js";
import { counted } from "./dom.js";
import { remember, sameTexts } from "./history.js";
import { mistakeIn } from "./json.js";
import { subscribe } from "./stream.js";
import { read } from "./syntax.js";
import { workspace } from "./workspace.js";

/**
 * @import { Reply, Request } from "./client.js"
 * @import { Operation } from "./workspace.js"
 */

/** Two taps, or two presses of the keys, within this time are one wish. */
const DOUBLE_PRESS_MS = 500;
/** A browser opens six connections to a host. If subscriptions held them all, every other request would hang. */
const MOST_SUBSCRIPTIONS = 4;
const MAY_BE_WRITTEN = "The mutation may have been written. Query the data before you run it again.";

/** @type {Map<Operation, Run>} */
const runs = new Map();
/** It sends `change` whenever a run gets on, and `write` when a mutation has ended in any way. */
export const runChanges = new EventTarget();

export class Run {
  /** @type {Reply | null} */
  reply = null;
  /** A few words, beside the answer. */
  status = "Running…";
  /** Why there is no answer, or no current one. */
  warning = "";
  isRunning = true;
  started = performance.now();
  #stop = new AbortController();

  /**
   * @param {Operation} operation
   * @param {number} cursor Picks one of several operations in the text.
   */
  constructor({ query, variables }, cursor) {
    this.query = query;
    this.variables = variables;
    this.definition = read(query).operationAt(cursor);
    this.kind = this.definition?.keyword ?? "query";
  }

  stop() {
    this.#stop.abort();
  }

  /** @param {string} format The media type of the answer. */
  async start(format) {
    const { query, variables, definition } = this;
    const request = { query, variables, operationName: definition?.name, signal: this.#stop.signal };
    try {
      const obstacle = this.#obstacle();
      if (obstacle) this.#update({ status: "Not run", warning: obstacle });
      else if (this.kind === "subscription") await this.#listen(request);
      else await this.#ask({ ...request, headers: { Accept: format } });
    } catch (error) {
      this.#update(this.#failure(error));
    }
    this.#update({ isRunning: false });
    if (this.kind === "mutation") runChanges.dispatchEvent(new Event("write"));
  }

  #obstacle() {
    if (mistakeIn(this.variables)) return "Nothing was sent, since the variables are not JSON.";
    const live = [...runs.values()].filter(({ kind, isRunning }) => kind === "subscription" && isRunning);
    const isOneTooMany = this.kind === "subscription" && live.length > MOST_SUBSCRIPTIONS;
    return isOneTooMany ? `The page keeps ${MOST_SUBSCRIPTIONS} subscriptions open at most. Stop one first.` : "";
  }

  /** @param {Request} request */
  async #ask(request) {
    const reply = await send(request);
    const http = reply.status === 200 ? "" : `HTTP ${reply.status}`;
    const facts = [`Answered in ${Math.round(reply.ms)} ms`, http, ...problemCounts(reply)];
    this.#update({ reply, status: facts.filter(Boolean).join(" · ") });
  }

  /** @param {Request} request */
  async #listen(request) {
    let events = 0;
    await subscribe(request, (reply) => {
      const facts = ["Live", counted(++events, "event"), new Date().toLocaleTimeString(), ...problemCounts(reply)];
      this.#update({ reply, status: facts.join(" · ") });
    });
    this.#update({ status: ["Ended", ...(this.reply ? problemCounts(this.reply) : [])].join(" · ") });
  }

  /** @type {(error: unknown) => Partial<Run>} */
  #failure(error) {
    const wasStopped = this.#stop.signal.aborted;
    const cause = wasStopped ? "You stopped waiting." : `No answer: ${messageOf(error)}.`;
    if (this.kind === "mutation") return { status: "Outcome unknown", warning: `${cause} ${MAY_BE_WRITTEN}` };
    const status = wasStopped ? "Stopped" : "Failed";
    if (!this.reply) return { status, warning: wasStopped ? "Stopped before there was an answer." : cause };
    const why = wasStopped ? "" : `: ${messageOf(error)}`;
    return { status, warning: `This answer is no longer live${why}. Run subscribes again.` };
  }

  /** @param {Partial<Run>} changes */
  #update(changes) {
    Object.assign(this, changes);
    runChanges.dispatchEvent(new Event("change"));
  }
}

/** @type {(reply: Reply) => string[]} */
function problemCounts({ body }) {
  const counts = { error: body.errors?.length, warning: body.extensions?.warnings?.length };
  return Object.entries(counts).flatMap(([noun, count]) => (count ? [counted(count, noun)] : []));
}

/** @type {(operation: Operation) => Run | undefined} */
export const runOf = (operation) => runs.get(operation);

/** @type {(run: Run | undefined) => boolean} */
export const isWriting = (run) => run?.kind === "mutation" && run.isRunning;

/** @type {(operation: Operation, cursor: number, format: string) => void} */
export function start(operation, cursor, format) {
  const [last, run] = [runs.get(operation), new Run(operation, cursor)];
  const isRepeat = last?.kind === "mutation" && sameTexts(last, run) && last.definition?.start === run.definition?.start;
  if (isWriting(last) || (isRepeat && run.started - last.started < DOUBLE_PRESS_MS)) return;
  last?.stop();
  runs.set(operation, run);
  remember(operation, "Run");
  // The next preview must not take away the outcome of a write, or end a subscription.
  if (run.kind !== "query") workspace.keep(operation);
  runChanges.dispatchEvent(new Event("change"));
  void run.start(format);
}

/**
 * A mutation that is under way stays, since its outcome is still to be told.
 * @param {(operation: Operation) => boolean} isMeant
 */
export function dropRuns(isMeant) {
  for (const [operation, run] of runs) {
    if (isMeant(operation) && !isWriting(run) && runs.delete(operation)) run.stop();
  }
}
