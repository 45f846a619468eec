// One task in full.

import { FIELDS } from "../editing/fields.js";
import { edit, editable, editor, isEditing } from "../editing/in-place.js";
import { worker } from "../review/worker.js";
import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { markdown } from "../shared/markdown.js";
import { bar, iconButton, section, taskLink } from "../shared/parts.js";
import { STATUS, capitalized, figure } from "../shared/words.js";
import { actions } from "./actions.js";
import { attempts, gatesLifted, history, notes } from "./history.js";
import { properties, spent } from "./properties.js";
import { relatives } from "./relatives.js";

// The parts of the panel, from the top. Each takes the board and the task, and may return nothing.
const PARTS = [
  progress,
  callouts,
  worker,
  actions,
  description,
  criteria,
  gatesLifted,
  (_, task) => section("Result", !["review", "failed"].includes(task.status) && markdown(task.result)),
  (_, task) => section("Checkpoint", markdown(task.checkpoint)),
  properties,
  relatives,
  notes,
  attempts,
  history,
];
const LONG_CHARS = 900;
const NEW_TAB = "Open in a new tab";

/** The panel for one task, from the server's "task" page. */
export function detail(board, task) {
  const status = task.stranded_by ? "stranded" : task.status;
  const href = board.source.address?.(board.place);
  return h(
    "aside.detail",
    { key: task.id, "aria-label": `Task ${task.id}`, tabindex: -1 },
    h(
      "header",
      null,
      h("span.pill", { class: `is-${status}` }, icon(status), STATUS[status]),
      h("span.id", null, task.id),
      task.archived && h("span.chip", null, "Archived"),
      h("span.gap"),
      href && h("a.tool", { href, target: "_blank", title: NEW_TAB, "aria-label": NEW_TAB }, icon("outside")),
      iconButton("close", "Close (Esc)", () => board.close()),
    ),
    task.trail &&
      h(
        "div.trail",
        null,
        task.trail.map(({ id, title }) => [h("button.name", { onclick: () => board.open(id) }, title), icon("next")]),
      ),
    isEditing(board, task, "title")
      ? editor(board, task, "title")
      : h("h2", { dir: "auto" }, editable(board, task, "title", task.title)),
    PARTS.map((part) => part(board, task)),
  );
}

function progress(board, task) {
  if (!task.progress) return null;
  return h(
    "div.subplan",
    null,
    bar(task.progress),
    h("span.quiet", null, `${figure(task.progress.done)} of ${figure(task.progress.total)}`),
    board.place.goal !== task.id &&
      h("button.plain", { onclick: () => board.go({ goal: task.id, task: null }) }, "Show only this"),
  );
}

function callouts(board, task) {
  const by = task.finished_by ? ` by ${task.finished_by}` : "";
  const waits = !task.open_children && !task.stranded_by && task.why_waiting;
  const plain = (text) => text && h("p", { dir: "auto" }, text);
  const broke = spent(task) >= task.budget && !task.closed_at;
  const said = [
    ["needs_input", "Question", markdown(task.question)],
    ["review", `Handed in${by}`, task.status === "review" && markdown(task.result ?? "No result was given.")],
    ["failed", "Why it failed", task.status === "failed" && markdown(task.result)],
    ["failed", "Not getting anywhere", plain(task.stagnant)],
    ["failed", "Out of budget", broke && plain("No more of its work can be claimed.")],
    ["waiting", "Why it waits", waits && plain(`${capitalized(waits)}.`)],
    [
      "stranded",
      task.open_children ? "Cannot finish because of" : "Cannot start because of",
      task.stranded_by?.map((cause) => taskLink(board, cause, h("span.id", null, cause.id))),
    ],
  ];
  return said.map(
    ([tone, title, content]) =>
      content && h("div.callout", { key: title, class: `is-${tone}` }, h("h3", null, title), content),
  );
}

/** A section for a field of several lines, with a button that edits it in place. */
function longField(board, task, name, shown) {
  const { label } = FIELDS[name];
  if (!board.canAct) return section(label, shown);
  if (isEditing(board, task, name)) return section(label, editor(board, task, name));
  const start = () => edit(board, task, name);
  const props = { key: "edit", "data-edit": name };
  const button = iconButton(shown ? "edited" : "plus", `Edit ${label.toLowerCase()}`, start, props);
  return section(label, h("div", { ondblclick: start }, shown), button);
}

function description(board, task) {
  const draft = board.draft(`${task.id} description`);
  const cut = task.description?.length > LONG_CHARS && !draft.whole;
  const showAll = () => {
    draft.whole = true;
    board.draw();
  };
  const shown = task.description && [
    h("div", { key: "text", class: cut && "cut", onfocusin: showAll }, markdown(task.description)),
    cut && h("button.plain", { onclick: showAll }, "Show all"),
  ];
  return longField(board, task, "description", shown);
}

function criteria(board, task) {
  return longField(board, task, "criteria", task.criteria?.map(criterion));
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
    h("div", null, markdown(text), proof && h("div.quiet", null, markdown(proof))),
  );
}
