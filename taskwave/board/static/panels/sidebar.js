// What needs a person, who is at work, and the goals.

import { showKeys } from "../keys.js";
import { notifyButton } from "../review/notifications.js";
import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { plainLine } from "../shared/markdown.js";
import { bar, iconButton, moreButton, statusIcon } from "../shared/parts.js";
import { STATUS, figure } from "../shared/words.js";

/** The sidebar. A plan must have been read. */
export function sidebar(board) {
  const { plan } = board;
  return h(
    "nav.sidebar",
    { "aria-label": "Plan", class: board.menu && "shown" },
    h(
      "div.brand",
      null,
      h("span.logo", null, icon("logo")),
      h("b.name", null, plan.project || "Taskwave"),
      pulse(board),
    ),
    h(
      "div.lists",
      null,
      list(board, "Needs you", "inbox", plan.inbox, (task) => need(task)),
      list(board, "At work", "working", plan.active, (task) => task.holder),
      h(
        "section",
        { key: "goals", "aria-label": "Goals" },
        h("h2", null, "Goals"),
        goal(board, { title: "Whole plan", depth: 0, progress: plan.overall }),
        plan.goals?.map((each) => (each.more ? moreButton(board, each.id, each.more) : goal(board, each))),
      ),
    ),
    h(
      "footer",
      null,
      board.source.cycleTheme && iconButton("theme", "Switch between light and dark (t)", board.source.cycleTheme),
      notifyButton(board),
      iconButton("keys", "Keys (?)", () => showKeys(board)),
      plan.read_only && h("span.quiet", null, "Read-only"),
    ),
  );
}

function pulse({ connected }) {
  return h(
    "span.pulse",
    { role: "status", class: connected ? "is-done" : "is-failed" },
    connected ? "Live" : "Offline",
  );
}

function need(task) {
  const what = task.reason === "budget" ? "Out of budget" : STATUS[task.status];
  return task.strands ? `${what}, ${task.reason ? "holds" : "strands"} ${figure(task.strands)}` : what;
}

function list(board, title, key, { count, pressing, tasks }, lead) {
  if (!tasks) return null;
  return h(
    "section",
    { key, class: key, "aria-label": title },
    h("h2", null, title, h("span.tally", { class: pressing > 0 && "pressing" }, figure(count))),
    tasks.map((task) =>
      h(
        "button.item",
        {
          key: task.id,
          class: [`is-${task.strands ? "failed" : task.status}`, !task.line && !task.strands && "terse"],
          "aria-current": board.place.task === task.id,
          onclick: () => board.open(task.id),
        },
        statusIcon(task),
        h("span.name", { dir: "auto" }, task.title),
        h("span.said", null, h("b", null, lead(task)), lead(task) && task.line && " · ", plainLine(task.line)),
      ),
    ),
    count > tasks.length && moreButton(board, key, count - tasks.length),
  );
}

function goal(board, { id = null, title, status, depth, progress }) {
  const closed = ["done", "skipped"].includes(status);
  return h(
    "button.goal",
    {
      key: id ?? "all",
      title,
      class: [depth && "inner", closed && "closed"],
      style: `margin-left: ${Math.min(depth, 4) * 12}px`,
      "aria-current": board.place.goal === id,
      onclick: () => board.go({ goal: id }),
    },
    h("span.name", { dir: "auto" }, title),
    closed
      ? statusIcon({ status })
      : [h("span.quiet", null, `${figure(progress.done)}/${figure(progress.total)}`), bar(progress)],
  );
}
