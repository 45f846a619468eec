// The forecast as a bar for each task or folded parent.

import { nothingMatches } from "../panels/filters.js";
import { shownAs } from "../shared/card.js";
import { dueChip } from "../shared/chips.js";
import { h } from "../shared/dom.js";
import { iconButton, moreButton, notice, taskLink } from "../shared/parts.js";
import { counted, duration, figure, shownStatus } from "../shared/words.js";
import { daysLane, deadlinesLane, dueMark, likelihood, spreadLane } from "./calendar.js";

const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 240, 480];

export const timeline = { name: "timeline", draw };

function draw(board, data) {
  if (!data.rows)
    return nothingMatches(board) ?? notice("timeline", "Nothing to forecast", "No open work here can go ahead.");
  // The room on the right is for the last bar's label.
  const scale = (minutes) => (88 * minutes) / (data.extent || 1);
  const marks = ticks(data.extent, board.width < 760 ? 5 : 8);
  const due = data.goal_deadline;
  const at = (minutes) => `left: ${scale(minutes)}%`;
  return h(
    "div.timeline",
    null,
    controls(board, data),
    likelihood(data),
    h(
      "div.chart",
      null,
      h(
        "div.lane.axis",
        null,
        h("span"),
        h(
          "div.track",
          null,
          marks.map((mark) => h("span", { style: at(mark) }, mark ? `+${duration(mark)}` : "Now")),
        ),
      ),
      h(
        "div.lane.rules",
        null,
        h("span"),
        h(
          "div.track",
          null,
          marks.map((mark) => h("span", { style: at(mark) })),
          due?.minutes <= data.extent && h("span.goal-due", { style: at(due.minutes), class: due.missed && "missed" }),
        ),
      ),
      daysLane(data, scale, board.width < 760 ? 26 : 14),
      spreadLane(data, scale),
      deadlinesLane(data, scale),
      data.busy && h("div.lane.load", null, h("span.quiet", null, "Agents at work"), h("div.track", null, load(data, scale))),
      data.rows.map((task) => lane(board, task, scale, data.extent)),
    ),
    data.more > 0 && moreButton(board, "rows", data.more),
  );
}

function ticks(minutes, most) {
  const rough = minutes / most;
  const step = STEPS.find((each) => each >= rough) ?? roundUp(rough / 60) * 60;
  return Array.from({ length: Math.floor(minutes / step) + 1 }, (_, n) => n * step);
}

function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((lead) => lead * power).find((each) => each >= value);
}

function controls(board, data) {
  const choose = (workers) => board.go({ workers: Math.max(1, Math.round(workers) || 1) });
  const remarks = [
    `The plan can keep about ${counted(data.useful_workers, "agent")} busy.`,
    data.workers === data.max_active && "The limit on active tasks allows no more.",
    data.unestimated && `${counted(data.unestimated, "task")} with no estimate counted as typical.`,
    data.outside_count && `Includes ${counted(data.outside_count, "task")} outside this goal.`,
  ];
  return h(
    "div.forecast",
    null,
    h("p", null, "Done in ", h("b", null, duration(data.minutes)), " with"),
    h(
      "span.stepper",
      null,
      h("button", { "aria-label": "One agent fewer", onclick: () => choose(data.workers - 1) }, "−"),
      h("input", {
        "aria-label": "Agents",
        inputmode: "numeric",
        maxlength: 4,
        value: String(data.workers),
        onchange: (event) => choose(Number(event.target.value)),
      }),
      h("button", { "aria-label": "One agent more", onclick: () => choose(data.workers + 1) }, "+"),
    ),
    h("p", null, data.workers === 1 ? "agent" : "agents"),
    data.stuck_count > 0 &&
      h(
        "button.pill.is-failed",
        { title: "Show what is stuck", onclick: () => board.showStuck() },
        `Leaves out ${counted(data.stuck_count, "stuck task")}`,
      ),
    h("span.quiet", null, remarks.filter(Boolean).join(" ")),
  );
}

function load({ busy, workers, minutes }, scale) {
  const d = `M0 ${workers}${busy.map((count) => `V${workers - count}h1`).join("")}V${workers}z`;
  const label = `At most ${figure(Math.max(...busy))} of ${counted(workers, "agent")} at work`;
  const props = {
    viewBox: `0 0 ${busy.length} ${workers}`,
    preserveAspectRatio: "none",
    style: `width: ${scale(minutes)}%`,
    role: "img",
    "aria-label": label,
  };
  return h("svg", props, h("path", { d }));
}

function lane(board, task, scale, extent) {
  const [start, end] = [task.spans[0][0], task.spans.at(-1)[1]];
  const shown = shownAs(task);
  const flip = () => (task.unfolded ? board.fold(task.id) : board.unfold(task.id));
  const toggle = task.unfolded ? ["unfold", "Fold"] : task.folded && ["next", "Unfold"];
  return h(
    "div.lane",
    {
      key: task.id,
      "data-id": task.id,
      class: [
        `is-${shownStatus(shown)}`,
        task.unfolded ? "heading" : task.critical && "critical",
        board.place.task === task.id && "chosen",
        board.selection.has(task.id) && "selected",
      ],
    },
    h(
      "div.who",
      { style: `--depth: ${Math.min(task.depth, 6)}` },
      toggle
        ? iconButton(...toggle, flip, {
            key: "toggle",
            [task.unfolded ? "data-fold" : "data-unfold"]: true,
            tabindex: -1,
          })
        : h("span.tool"),
      taskLink(board, shown, task.folded && h("span.quiet", null, figure(task.folded))),
      dueChip(task),
    ),
    h(
      "div.track",
      { title: `From +${duration(start)} to +${duration(end)}`, onclick: () => board.open(task.id) },
      task.spans.map(([from, to]) => h("span.span", { style: `left: ${scale(from)}%; width: ${scale(to - from)}%` })),
      h("span.length", { style: `left: ${scale(end)}%` }, duration(end - start)),
      task.deadline?.minutes <= extent && dueMark(task.deadline, scale),
    ),
  );
}
