// A running worker in a task's detail: its output, branch and cost, and a button that stops it.

import { update } from "../editing/writes.js";
import { h } from "../shared/dom.js";
import { section } from "../shared/parts.js";
import { counted } from "../shared/words.js";

const POLL_MS = 1000;
const NEAR_THE_END = 24;

// The claim that is being watched: { id, page }.
let watched = null;

export function worker(board, task) {
  if (task.status !== "active" || !board.source.files) return null;
  if (watched?.id !== task.id) watch(board, (watched = { id: task.id, page: {} }));
  const { output, branch, client, cost, tokens } = watched.page;
  if (output == null) return null;
  const stop = () =>
    update(board, [task], () => ({ action: "pause" }), `Paused ${task.id}, which stops its worker`);
  const spent = [
    client,
    cost == null ? "No cost reported" : `Cost ${+cost.toFixed(4)}`,
    tokens && counted(tokens, "token"),
  ];
  return section(
    "Worker",
    h(
      "div.worker",
      null,
      branch && h("code", null, branch),
      h("pre", { tabindex: 0, role: "log", "aria-live": "off", "aria-label": "Output" }, output || "No output yet."),
      h("p.quiet", null, spent.filter(Boolean).join(" · ")),
    ),
    board.canAct && h("button.action.stop", { onclick: stop }, "Stop"),
  );
}

/** Read the output for as long as the task is open and active. Output is no change to the plan, so no event tells of it. */
async function watch(board, own) {
  while (watched === own && board.task?.id === own.id && board.task.status === "active") {
    const kept = (fault) => (fault.code === "forbidden" ? null : own.page);
    const page = document.hidden ? own.page : await board.source.read("output", { id: own.id }).catch(kept);
    if (!page) return; // this token may not read output, so there is no use in asking again
    if (JSON.stringify(page) !== JSON.stringify(own.page)) {
      const log = document.querySelector(".worker pre");
      const follows = !log || log.scrollHeight - log.scrollTop - log.clientHeight < NEAR_THE_END;
      own.page = page;
      board.draw();
      if (follows) document.querySelector(".worker pre")?.scrollTo(0, 1e9);
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  if (watched === own) watched = null;
}
