// One task in full, with its history.

import { actions } from "./actions.js";
import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { bar, iconButton, moment, statusIcon, taskLink, undoButton } from "../shared/parts.js";
import { STATUS, capitalized, duration, figure, sentence } from "../shared/words.js";

const RELATIVES = {
  needs: "Depends on",
  steps: "Steps",
  unblocks: "Unblocks",
  informed_by: "Informed by",
  related: "Related",
};
const EDIT_CHARS = 140;

/** The panel for one task, from the server's "task" page. */
export function detail(board, task) {
  const status = task.stranded_by ? "stranded" : task.status;
  return h(
    "aside.detail",
    { key: task.id, "aria-label": `Task ${task.id}`, tabindex: -1 },
    h(
      "header",
      null,
      h("span.pill", { class: `is-${status}` }, icon(status), STATUS[status]),
      h("span.id", null, task.id),
      h("span.gap"),
      iconButton("close", "Close (Esc)", () => board.close()),
    ),
    task.trail &&
      h(
        "div.trail",
        null,
        task.trail.map(({ id, title }) => [h("button.name", { onclick: () => board.open(id) }, title), icon("next")]),
      ),
    h("h2", { dir: "auto" }, task.title),
    task.progress &&
      h(
        "div.subplan",
        null,
        bar(task.progress),
        h("span.quiet", null, `${figure(task.progress.done)} of ${figure(task.progress.total)}`),
        board.place.goal !== task.id &&
          h("button.plain", { onclick: () => board.go({ goal: task.id, task: null }) }, "Show only this"),
      ),
    callouts(task),
    task.stranded_by &&
      h(
        "div.callout.is-stranded",
        { key: "stranded" },
        h("h3", null, task.open_children ? "Cannot finish because of" : "Cannot start because of"),
        task.stranded_by.map((cause) => taskLink(board, cause, h("span.id", null, cause.id))),
      ),
    board.canAct && actions(board, task),
    section("Description", prose(task.description)),
    section("Criteria", task.criteria?.map(criterion)),
    section(
      "Gates lifted",
      task.gates_lifted?.map((lift) => remark(lift.agent, null, lift.at, lift.text)),
    ),
    section("Result", !["review", "failed"].includes(task.status) && prose(task.result)),
    section("Checkpoint", prose(task.checkpoint)),
    facts(task),
    Object.entries(task.relatives).map(([name, { count, tasks }]) =>
      section(RELATIVES[name], [
        tasks.map((other) => taskLink(board, other, h("span.id", null, other.id))),
        count > tasks.length && h("p.quiet", null, `and ${figure(count - tasks.length)} more`),
      ]),
    ),
    section(
      "Notes",
      task.notes?.map((note) => remark(note.agent, note.kind, note.at, note.text)),
    ),
    section(
      "Attempts",
      task.attempt_log?.map((each) => remark(each.agent, each.outcome, each.ended, each.result)),
    ),
    section(
      "History",
      task.history &&
        h(
          "ol.history",
          null,
          task.history.map((change) => event(board, change)),
        ),
    ),
  );
}

function section(title, content) {
  return content && h("section", { key: title, "aria-label": title }, h("h3", null, title), content);
}

function prose(text) {
  return text && h("p.prose", { dir: "auto" }, text);
}

function callouts(task) {
  const by = task.finished_by ? ` by ${task.finished_by}` : "";
  const waits = !task.open_children && !task.stranded_by && task.why_waiting;
  const said = [
    ["needs_input", "Question", task.question],
    ["review", `Handed in${by}`, task.status === "review" && (task.result ?? "No result was given.")],
    ["failed", "Why it failed", task.status === "failed" && task.result],
    ["failed", "Not getting anywhere", task.stagnant],
    ["failed", "Out of budget", spent(task) >= task.budget && !task.closed_at && "No more of its work can be claimed."],
    ["waiting", "Why it waits", waits && `${capitalized(waits)}.`],
  ];
  return said.map(
    ([tone, title, text]) =>
      text && h("div.callout", { key: title, class: `is-${tone}` }, h("h3", null, title), prose(text)),
  );
}

function spent(task) {
  return task.spent ?? task.cost ?? 0;
}

function criterion({ text, proof }) {
  return h(
    "div.criterion",
    null,
    h(
      "span.mark",
      { class: proof ? "is-done" : "is-waiting", role: "img", "aria-label": proof ? "Proven" : "No proof" },
      icon(proof ? "done" : "waiting"),
    ),
    h("div", null, prose(text), proof && h("p.prose.quiet", { dir: "auto" }, proof)),
  );
}

function facts(task) {
  const lines = (items) => items?.map((item) => h("code", null, item));
  const source = task.source && [task.source.file ?? task.source.format, task.source.line].filter(Boolean).join(":");
  const known = {
    "Claimed by": task.lease_until && [task.holder ?? "an agent", "; the lease ends ", moment(task.lease_until)],
    "Next attempt": task.retry_at && moment(task.retry_at),
    Priority: task.priority && sentence(task.priority),
    Estimate: task.estimate != null && duration(task.estimate),
    Assignee: task.assignee,
    Due: task.due,
    Tags: task.tags?.map((tag) => h("span.tag", null, tag)),
    Review: task.review && "Required",
    "Failed attempts": task.attempts && `${task.attempts}, with ${task.max_attempts ?? 1} allowed`,
    Cost: task.budget != null ? `${spent(task)} of ${task.budget}` : spent(task),
    Files: lines(task.files),
    Artifacts: lines(task.artifacts),
    Source: source && lines([source]),
    Metadata: task.metadata && lines([JSON.stringify(task.metadata, null, 1)]),
    Created: moment(task.created_at),
    Closed: task.closed_at && moment(task.closed_at),
  };
  return h(
    "dl",
    null,
    Object.entries(known).map(([name, value]) => (value ? [h("dt", null, name), h("dd", null, value)] : null)),
  );
}

function remark(agent, kind, at, text) {
  return h(
    "div.remark",
    null,
    h("p.quiet", null, agent && [h("b", null, agent), " · "], kind && `${kind} · `, moment(at)),
    prose(text),
  );
}

function event(board, change) {
  const brief = (value) => {
    const text = value === undefined ? "none" : typeof value === "string" ? value : JSON.stringify(value);
    return text.length > EDIT_CHARS ? `${text.slice(0, EDIT_CHARS)}…` : text;
  };
  return h(
    "li",
    { key: change.change, class: change.undone_by && "undone" },
    h(
      "p",
      null,
      h("b", null, sentence(change.what)),
      change.agent && ` by ${change.agent}`,
      h("span.quiet", null, " · ", moment(change.at)),
    ),
    undoButton(board, change),
    change.why && h("p.why", { dir: "auto" }, change.why),
    Object.keys({ ...change.old, ...change.new }).map((name) =>
      h(
        "p.edit",
        null,
        `${name}: `,
        change.old?.[name] !== undefined && [h("del", null, brief(change.old[name])), " → "],
        brief(change.new?.[name]),
      ),
    ),
  );
}
