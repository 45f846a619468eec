// The board's source in a browser: JSON over HTTP, and the stream of changes.

import { Refusal, accepted, encoded } from "./wire.js";

const RECONNECT_MS = 1500;
// The server pings every 15 s. Longer silence is a connection that died unnoticed, as over a laptop's sleep.
const SILENCE_MS = 40_000;
const HIDDEN_POLL_MS = 30_000;

/** Make the source. Writes are recorded under `agent`. Paths are relative, so that a proxy may add a prefix. */
export function httpSource(token, agent) {
  const headers = token ? { authorization: `Bearer ${token}` } : {};

  async function request(path, options) {
    const reply = await fetch(path, { headers, ...options })
      .then((response) => response.json())
      .catch(() => {
        throw new Refusal({ code: "offline", message: "The server does not answer." });
      });
    return accepted(reply);
  }

  function post(path, body) {
    const json = { ...headers, "content-type": "application/json" };
    return request(path, { method: "POST", headers: json, body: JSON.stringify(body) });
  }

  /** Calls `heard` for anything that may have changed the plan, until the stream ends or the tab hides. */
  async function listen(heard) {
    const stop = new AbortController();
    document.addEventListener("visibilitychange", () => stop.abort(), { signal: stop.signal });
    let silence = setTimeout(() => stop.abort(), SILENCE_MS);
    try {
      const response = await fetch("events", { headers, signal: stop.signal });
      const reader = response.ok && response.body.pipeThrough(new TextDecoderStream()).getReader();
      for (let chunk; reader && !(chunk = await reader.read()).done;) {
        clearTimeout(silence);
        silence = setTimeout(() => stop.abort(), SILENCE_MS);
        if (chunk.value.trim() !== ": ping") heard();
      }
    } catch {
      // However the stream ended, the caller connects again.
    } finally {
      clearTimeout(silence);
      stop.abort();
    }
  }

  return {
    live: true,
    agent,
    read: (page, query) => request(`board/${page}?${encoded(query)}`),
    call: (tool, given) => post(`api/${tool}?for=people`, { ...given, agent }),
    files: { send: (route, body) => post(`workflows/${route}`, body) },

    /** A browser allows six connections to one server, so a hidden tab gives up its stream and polls. */
    async watch(board) {
      while (board.fault?.code !== "unauthorized") {
        if (document.hidden) {
          await pause(HIDDEN_POLL_MS);
          board.follow();
          continue;
        }
        await listen(() => {
          board.connected = true;
          board.follow();
        });
        if (document.hidden) continue;
        board.connected = false;
        board.follow();
        await pause(RECONNECT_MS);
      }
    },
  };
}

/** Wait for `ms`, or until the tab is shown or hidden. */
function pause(ms) {
  const over = AbortSignal.timeout(ms);
  return new Promise((resolve) => {
    setTimeout(resolve, ms);
    document.addEventListener("visibilitychange", resolve, { signal: over });
  });
}
