// What it means to move a card to another kanban column, or why the rules forbid it.

import { STATUS } from "../shared/words.js";
import { apply, finish, isMine, release, start } from "./writes.js";

export const COLUMNS = {
  waiting: { name: "Waiting", icon: "waiting", holds: ["waiting"] },
  ready: { name: "Ready", icon: "ready", holds: ["ready"] },
  active: { name: "Active", icon: "active", holds: ["active"] },
  held: { name: "Needs you", icon: "needs_input", holds: ["needs_input", "review", "failed", "paused"] },
  closed: { name: "Closed", icon: "done", holds: ["done", "skipped", "cancelled"] },
};
// The action that puts a task of each status back in the queue.
const BACK = {
  paused: "resume",
  failed: "retry",
  review: "reject",
  done: "reopen",
  skipped: "reopen",
  cancelled: "reopen",
};

/** Return { label, run } if the task may move to the column, { why } if not, and null if it is there already. */
export function move(board, task, column) {
  const { id, status } = task;
  if (COLUMNS[column].holds.includes(status)) return null;
  const action = (name) => ({ label: name, run: () => apply(board, [task], name) });
  const mine = isMine(board, task);

  if (column === "held") {
    return COLUMNS.closed.holds.includes(status) ? { why: `${id} is closed. Reopen it first.` } : action("pause");
  }
  if (status === "active" && !mine) {
    return { why: `${task.holder ?? "An agent"} is working on ${id}. Pause it to end their claim.` };
  }
  if (status === "waiting") {
    return { why: `${id} waits for other work or for a time. It turns ready by itself; open it to see when.` };
  }
  if (column === "waiting" || column === "ready") {
    if (mine) return { label: "put back", run: () => release(board, task) };
    if (status === "needs_input") return { label: "answer", run: () => board.open(id) };
    if (status === "ready") return { why: `Nothing holds ${id} back. Give it a dependency to make it wait.` };
    return action(BACK[status]);
  }
  if (column === "active" && status === "ready") return { label: "start", run: () => start(board, task) };
  if (column === "closed" && status === "review") return action("approve");
  if (column === "closed" && (mine || status === "ready")) {
    return { label: "mark done", run: () => finish(board, [task]) };
  }
  const state = status === "needs_input" ? "waiting for an answer" : STATUS[status].toLowerCase();
  return { why: `${id} is ${state}. Move it to Ready first.` };
}
