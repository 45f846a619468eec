// The tool calls behind the board's controls. Each is one change, names the versions that the reader saw, and can be
// undone. A "task" here is a card or a task page: both have its id, status and version.

import { ask } from "./form.js";
import { clearComments, withComments } from "../review/comments.js";
import { openReview } from "../review/sheet.js";
import { counted } from "../shared/words.js";

// A person renews no lease, so their claim lasts for a working day.
const LEASE_SECONDS = 8 * 60 * 60;

export const ACTIONS = {
  approve: { label: "Approve", past: "Approved", icon: "done", main: true },
  resume: { label: "Resume", past: "Resumed", icon: "ready", main: true },
  retry: { label: "Retry", past: "Retried", icon: "ready", main: true },
  reopen: { label: "Reopen", past: "Reopened", icon: "ready" },
  reject: { label: "Reject", past: "Rejected", icon: "failed", needs: "Say what must change, then reject." },
  pause: { label: "Pause", past: "Paused", icon: "paused" },
  skip: { label: "Skip", past: "Skipped", icon: "skipped", closes: true },
  cancel: { label: "Cancel task", past: "Cancelled", icon: "cancelled", closes: true },
};

/** One task's id, or how many there are. */
export function named(tasks) {
  return tasks.length === 1 ? tasks[0].id : counted(tasks.length, "task");
}

/** Whether the reader holds the task's claim. */
export function isMine(board, task) {
  return task.status === "active" && task.token != null && task.holder === board.source.agent;
}

/** What else is lost by skipping or cancelling a task, as a clause. */
export function lossOf(board, task) {
  if (task.open_children) return "closes every open step under it";
  return task.status === "active" && !isMine(board, task) && "ends the agent's claim";
}

/** The arguments that set a field. The tools read an empty value as "not given", so that needs `clear`. */
export function setting(name, value) {
  return value == null || value === "" || value.length === 0 ? { clear: [name] } : { [name]: value };
}

/** Update tasks. `changes(task)` returns the arguments for one of them, as the reader's earlier writes left it. */
export function update(board, tasks, changes, success) {
  function given() {
    const current = tasks.map((task) => board.withOwnChanges(task));
    const edits = current.map((task) => ({ id: task.id, version: task.version, ...changes(task) }));
    return edits.length === 1 ? edits[0] : { edits };
  }
  return board.act("update_task", given, success);
}

/** Apply one of ACTIONS. First ask for a reason or an answer if it needs one, or for consent if work would be lost. */
export function apply(board, tasks, action) {
  const { label, past, closes, needs } = ACTIONS[action];
  // Someone who read a task's work must not approve later work by mistake.
  const changed = action === "approve" && tasks.find((task) => task.version > board.draft(task.id).reviewed);
  if (changed) return openReview(board, changed.id);
  async function run({ note }) {
    const changes = ({ id }) => ({ action, note: action === "reject" ? withComments(board, id, note) : note });
    const done = await update(board, tasks, changes, `${past} ${named(tasks)}`);
    if (done && action === "reject") for (const { id } of tasks) clearComments(board, id);
    return done;
  }
  const name = `${label.split(" ")[0]} ${named(tasks)}`;
  const losing = closes && tasks.find((task) => lossOf(board, task));
  if (needs) return ask(board, { name, fields: [{ name: "note", label: "What must change", required: true }], run });
  if (!losing) return run({});
  const text = `For ${losing.id}, this ${lossOf(board, losing)}.`;
  return ask(board, { name, text, fields: [{ name: "note", label: "Reason" }], run });
}

export function start(board, task) {
  return board.act("claim_task", { id: task.id, lease_seconds: LEASE_SECONDS }, `Started ${task.id}`);
}

export function release(board, task) {
  return update(board, [task], () => ({ action: "release", token: task.token }), `Put back ${task.id}`);
}

/** The arguments of a finish that say which versions the reader saw, and which claim they hold. */
function versionsAndToken(board, tasks) {
  const current = tasks.map((task) => board.withOwnChanges(task));
  const versions = Object.fromEntries(current.map((task) => [task.id, task.version]));
  return { versions, token: current.find((task) => isMine(board, task))?.token };
}

/** Mark tasks as done. For a single task, first ask for the proofs that its criteria lack. */
export async function finish(board, tasks, result) {
  if (tasks.length > 1) {
    const given = () => ({ ids: tasks.map((task) => task.id), ...versionsAndToken(board, tasks) });
    const inReview = ({ in_review }) => (in_review ? `, of which ${in_review.length} went to review` : "");
    return board.act("finish_task", given, (reply) => `Finished ${named(tasks)}${inReview(reply)}`);
  }
  const [{ id }] = tasks;
  const { criteria = [] } = await board.source.read("task", { id }).catch(() => ({}));
  const unproven = criteria.flatMap(({ text, proof }, n) =>
    proof ? [] : { name: n + 1, label: text, required: true },
  );
  const run = (typed) => {
    const evidence = unproven.map(({ name }) => ({ criterion: name, proof: typed[name] }));
    const given = () => ({ id, ...versionsAndToken(board, tasks), evidence, result: typed.result });
    return board.act("finish_task", given, (reply) =>
      reply.task.status === "review" ? `Sent ${id} to review` : `Finished ${id}`,
    );
  };
  if (!unproven.length) return run({ result });
  const fields = [...unproven, { name: "result", label: "Result", value: result }];
  return ask(board, { name: `Finish ${id}`, text: "Say how you know that each criterion is met.", fields, run });
}

/** Make `task` wait for the task with the id `needed`. */
export function addDependency(board, task, needed) {
  return update(board, [task], () => ({ add_depends_on: [needed] }), `${task.id} now waits for ${needed}`);
}

export function removeDependency(board, task, needed) {
  return update(board, [task], () => ({ remove_depends_on: [needed] }), `${task.id} no longer waits for ${needed}`);
}
