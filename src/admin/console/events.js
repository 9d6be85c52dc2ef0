// Server-Sent Events, read with fetch() because EventSource cannot send the token.

import { send } from "./api.js";

const RETRY_MS = 10000;
let lastId = "";

/**
 * @param {string} block the lines of one event
 * @param {(event: ServerEvent) => void} deliver
 */
function parse(block, deliver) {
  const fields = new Map([...block.matchAll(/(?:^|\n)(\w+): ?([^\n]*)/g)].map(([, name, value]) => [name, value]));
  const data = fields.get("data");
  lastId = fields.get("id") ?? lastId;
  if (data) deliver({ ...JSON.parse(data), type: fields.get("event") });
}

/**
 * @param {Response} response
 * @param {(event: ServerEvent) => void} deliver
 */
async function consume(response, deliver) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  while (reader) {
    const { done, value } = await reader.read();
    if (done) return;
    const blocks = (rest + value).split("\n\n");
    rest = blocks.pop() ?? "";
    for (const block of blocks) parse(block, deliver);
  }
}

/**
 * Follows the stream until `signal` aborts, opening it again whenever it fails.
 * @param {AbortSignal} signal
 * @param {(event: ServerEvent) => void} deliver
 * @param {(live: boolean) => void} tellState
 */
export async function followEvents(signal, deliver, tellState) {
  while (!signal.aborted) {
    try {
      const response = await send("v1/events", { signal, headers: lastId ? { "Last-Event-ID": lastId } : {} });
      tellState(true);
      await consume(response, deliver);
    } catch {
      // Polling keeps the page right meanwhile, and reports a server that is down.
    }
    if (signal.aborted) return;
    tellState(false);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
