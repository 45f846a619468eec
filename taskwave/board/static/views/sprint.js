// A sprint: its figures, its burndown, the velocity, and its tasks.

import { h } from "../shared/dom.js";
import { moreButton, notice, taskLink } from "../shared/parts.js";
import { day, figure, sentence } from "../shared/words.js";
import { burndown, velocity } from "./sprint-charts.js";

const TONES = { planning: "waiting", active: "active", review: "review", retrospective: "review", completed: "done" };
const FIGURES = { committed: "Committed", added: "Added", done: "Done", dropped: "Dropped", remaining: "Remaining" };
const MARKS = { added: "Added later", carried_in: "Carried in", unfinished: "Unfinished" };

export const sprint = { name: "sprint", draw, whenEmpty: true, offered: (plan) => Boolean(plan.has_sprints) };

function draw(board, data) {
  const { shown, rows = [] } = data;
  if (!shown)
    return notice("sprint", "No sprint yet", "Ask your assistant to plan one, or run taskwave sprint create.");
  return h(
    "div.sprint",
    null,
    heading(board, data),
    h(
      "dl.sprint-figures",
      null,
      Object.entries(FIGURES).map(([name, label]) =>
        h("div", null, h("dt", null, label), h("dd", null, figure(shown[name] ?? 0))),
      ),
    ),
    h("div.sprint-charts", null, part("Burndown", burndown(data)), part("Velocity", velocity(data))),
    part("Tasks", [
      rows.map((task) => row(board, task)),
      !rows.length && h("p.quiet", null, board.plan.match_count == null ? "It has no tasks." : "No task here matches."),
      data.more > 0 && moreButton(board, "sprint", data.more),
    ]),
    shown.notes &&
      part(
        "Notes",
        shown.notes.map((note) => h("p.sprint-note", { dir: "auto" }, note)),
      ),
  );
}

function part(title, content) {
  return h("section.sprint-part", { key: title, "aria-label": title }, h("h3", null, title), content);
}

function heading(board, { shown, names }) {
  const choose = (event) => {
    const chosen = new URLSearchParams(board.place.filter);
    chosen.set("sprint", event.target.value);
    board.go({ filter: chosen.toString() });
  };
  const facts = [
    `${day(shown.start)} to ${day(shown.end)}`,
    `in ${shown.unit}`,
    shown.hold && "work is held to it",
    shown.wip_limit && `at most ${shown.wip_limit} active (${shown.wip_mode})`,
    shown.carried_to && `carried over to ${shown.carried_to}`,
  ];
  return h(
    "div.sprint-head",
    null,
    h("h2", { dir: "auto" }, shown.goal),
    h("span.pill", { class: `is-${TONES[shown.phase]}` }, sentence(shown.phase)),
    h("span.gap"),
    h(
      "select.field",
      { "aria-label": "Sprint", value: shown.id, onchange: choose },
      names.map(({ id, goal }) => h("option", { key: id, value: id }, `${id}: ${goal}`)),
    ),
    h("p.quiet", null, facts.filter(Boolean).join(" · ")),
    shown.notice && h("p.sprint-due", null, shown.notice),
  );
}

function row(board, task) {
  const state = [board.place.task === task.id && "chosen", board.selection.has(task.id) && "selected"];
  return h(
    "div.sprint-task",
    { key: task.id, "data-id": task.id, class: state },
    taskLink(board, task, h("span.id", null, task.id)),
    Object.entries(MARKS).map(([name, label]) => task[name] && h("span.chip", null, label)),
    h("span.size", null, figure(task.size)),
  );
}
