// What was said about a task and what happened to it, in the detail panel.

import { labelOf } from "../editing/fields.js";
import { h } from "../shared/dom.js";
import { markdown } from "../shared/markdown.js";
import { moment, section, undoButton } from "../shared/parts.js";
import { duration, sentence } from "../shared/words.js";

const EDIT_CHARS = 140;

export function gatesLifted(_, task) {
  const remarks = task.gates_lifted?.map((lift) => remark(lift.agent, null, lift.at, lift.text));
  return section("Gates lifted", remarks);
}

export function notes(_, task) {
  const remarks = task.notes?.map((note) => remark(note.agent, note.kind, note.at, note.text));
  return section("Notes", remarks);
}

export function attempts(_, task) {
  const remarks = task.attempt_log?.map((each) => remark(each.agent, each.outcome, each.ended, each.result));
  return section("Attempts", remarks);
}

export function history(board, task) {
  const events = task.history?.map((change) => event(board, change));
  return section("History", events && h("ol.history", null, events));
}

function remark(agent, kind, at, text) {
  return h(
    "div.remark",
    null,
    h("p.quiet", null, agent && [h("b", null, agent), " · "], kind && `${kind} · `, moment(at)),
    markdown(text),
  );
}

/** A field's old or new value, in a few words. */
function brief(name, value = "none") {
  const written = (item) => (typeof item === "string" ? item : JSON.stringify(item));
  if (name === "estimate" && typeof value === "number") return duration(value);
  const text = [value].flat().map(written).join(", ");
  return text.length > EDIT_CHARS ? `${text.slice(0, EDIT_CHARS)}…` : text;
}

function event(board, change) {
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
        `${labelOf(name)}: `,
        change.old?.[name] !== undefined && [h("del", null, brief(name, change.old[name])), " → "],
        brief(name, change.new?.[name]),
      ),
    ),
  );
}
