// Subscriptions, over Server-Sent Events. `EventSource` could send neither a body nor a token.

import { post, replyOf } from "./client.js";

/** @import { Reply, Request } from "./client.js" */

/**
 * Resolves when the server says that there will be no more, and rejects if the stream ends in another way.
 * @type {(request: Request, onReply: (reply: Reply) => void) => Promise<void>}
 */
export async function subscribe(request, onReply) {
  const started = performance.now();
  const response = await post({ ...request, headers: { ...request.headers, Accept: "text/event-stream" } });
  if (!response.body || !response.headers.get("Content-Type")?.startsWith("text/event-stream")) {
    return onReply(await replyOf(response, started));
  }
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const events = (unfinished + chunk.value).split("\n\n");
    unfinished = events.pop() ?? "";
    for (const event of events) {
      if (event.startsWith("event: complete")) return reader.cancel();
      if (!event.startsWith("event: next")) continue;
      const text = event.slice(event.indexOf("data:") + "data:".length).trim();
      onReply({ status: response.status, text, isJson: true, body: JSON.parse(text), ms: performance.now() - started });
    }
  }
  throw new Error("the server closed the connection, as it does to stop or reload");
}
