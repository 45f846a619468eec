// JSON-RPC with an MCP Apps host, over postMessage.

import { Refusal } from "./wire.js";

const ANSWER_MS = 120_000; // a host may first ask its user
const METHOD_NOT_FOUND = -32601;

/** Connect to the host, and return { notify, request }. `handlers` maps the host's methods to functions. */
export function connect(handlers) {
  const waiting = new Map();
  let lastId = 0;
  // The sandbox's origin is not known, so messages are told apart by their window.
  const send = (message) => parent.postMessage({ jsonrpc: "2.0", ...message }, "*");

  addEventListener("message", ({ source, data }) => {
    if (source !== parent || data?.jsonrpc !== "2.0") return;
    const { id, method, params, result, error } = data;
    if (!method) return waiting.get(id)?.(result, error);
    const known = Object.hasOwn(handlers, method);
    if (known) handlers[method](params ?? {});
    if (id === undefined) return;
    send(known ? { id, result: {} } : { id, error: { code: METHOD_NOT_FOUND, message: "Method not found" } });
  });

  return {
    notify: (method, params = {}) => send({ method, params }),
    request: (method, params) =>
      new Promise((resolve, reject) => {
        const id = ++lastId;
        const settle = (result, error) => {
          waiting.delete(id);
          clearTimeout(timer);
          if (error) reject(new Refusal({ code: error.data?.code, message: error.message }));
          else resolve(result);
        };
        const timer = setTimeout(settle, ANSWER_MS, null, { message: "The host does not answer." });
        waiting.set(id, settle);
        send({ id, method, params });
      }),
  };
}
