// The table of a task's fields in the detail panel.

import { chooseParent, choosePriority } from "../editing/commands.js";
import { FIELDS, codeLines } from "../editing/fields.js";
import { editable, isEditing } from "../editing/in-place.js";
import { setting, update } from "../editing/writes.js";
import { priorityMark } from "../shared/chips.js";
import { h } from "../shared/dom.js";
import { moment } from "../shared/parts.js";
import { sentence } from "../shared/words.js";

// These are offered even when they are empty. The others are then behind "More fields".
const USUAL = ["assignee", "tags", "due", "estimate"];
const ELSEWHERE = ["title", "description", "criteria"];

/** The cost of a task and its steps. */
export function spent(task) {
  return task.spent ?? task.cost ?? 0;
}

export function properties(board, task) {
  const panel = board.draft("properties");
  const all = board.canAct && panel.all;

  function textField(name) {
    const { label, show = String } = FIELDS[name];
    const shown = task[name] == null ? null : show(task[name], task);
    const offered = all || (board.canAct && USUAL.includes(name)) || isEditing(board, task, name);
    return [label, (shown || offered) && editable(board, task, name, shown)];
  }

  const pressable = (title, shown, onclick) => (board.canAct ? h("button.value", { title, onclick }, shown) : shown);
  const priority = task.priority ? [priorityMark(task.priority), sentence(task.priority)] : quiet("Not set");
  const parent = task.trail ? h("span.name", { dir: "auto" }, task.trail.at(-1).title) : quiet("None");
  const review = task.review ? "Required" : quiet("Not required");
  const switchReview = () =>
    update(board, [task], () => setting("review", !task.review || null), `Changed the review of ${task.id}`);
  const rows = [
    [
      "Priority",
      (task.priority || board.canAct) && pressable("Edit priority", priority, () => choosePriority(board, [task])),
    ],
    ...Object.keys(FIELDS)
      .filter((name) => !ELSEWHERE.includes(name))
      .map(textField),
    ["Review", (task.review || all) && pressable("Switch whether it needs review", review, switchReview)],
    ["Parent", all && pressable("Edit parent", parent, () => chooseParent(board, [task]))],
    ...Object.entries(keptByTheServer(task)),
  ];
  const toggle = () => {
    panel.all = !panel.all;
    board.draw();
  };
  return h(
    "section.properties",
    { key: "properties", "aria-label": "Fields" },
    h(
      "dl",
      null,
      rows.map(([label, value]) =>
        value ? h("div", { key: label }, h("dt", null, label), h("dd", null, value)) : null,
      ),
    ),
    board.canAct &&
      h("button.plain", { "aria-expanded": !!all, onclick: toggle }, all ? "Fewer fields" : "More fields"),
  );
}

function quiet(text) {
  return h("span.quiet", null, text);
}

function keptByTheServer(task) {
  const source = task.source && [task.source.file ?? task.source.format, task.source.line].filter(Boolean).join(":");
  return {
    Sprint: task.sprint,
    "Claimed by": task.lease_until && h("p", null, task.holder ?? "an agent", "; ends ", moment(task.lease_until)),
    "Next attempt": task.retry_at && moment(task.retry_at),
    "Failed attempts": task.attempts && `${task.attempts}, with ${task.max_attempts ?? 1} allowed`,
    Cost: task.budget != null ? `${spent(task)} of ${task.budget}` : spent(task),
    Artifacts: task.artifacts && codeLines(task.artifacts),
    Source: source && codeLines([source]),
    Created: moment(task.created_at),
    Closed: task.closed_at && moment(task.closed_at),
  };
}
