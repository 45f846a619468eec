// The goal's title, state and progress, and the tabs.

import { compose } from "../editing/composer.js";
import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { bar, iconButton } from "../shared/parts.js";
import { counted, duration, figure, sentence } from "../shared/words.js";
import { VIEWS } from "../views/index.js";
import { search } from "./dialogs.js";
import { filterButton } from "./filters.js";

const STATES = {
  done: ["done", "All done"],
  ready: ["ready", "Work is ready"],
  busy: ["active", "In progress"],
  held: ["needs_input", "Waiting for a person"],
  deadlocked: ["failed", "Deadlocked"],
};
const COUNTED = {
  active: "active",
  review: "in review",
  needs_input: "asking",
  ready: "ready",
  paused: "paused",
  failed: "failed",
  stranded: "stranded",
  waiting: "waiting",
};

/** The header above the view. A plan must have been read. */
export function header(board, view) {
  const { plan, source } = board;
  // A busy plan where nobody is at work waits for another goal, or for a retry.
  const idle = plan.state === "busy" && plan.active?.count === 0;
  const [tone, state] = idle ? ["waiting", "Waiting its turn"] : (STATES[plan.state] ?? []);
  const menu = { class: ["menu", plan.inbox?.pressing && "calling"], "aria-expanded": board.menu };
  return h(
    "header.top",
    null,
    trail(board),
    h(
      "div.heading",
      null,
      source.live && iconButton("menu", "Goals and what needs you", () => openMenu(board), menu),
      h("h1", { dir: "auto" }, title(board)),
      state && h("span.pill", { class: `is-${tone}` }, state),
      h("span.gap"),
      source.live &&
        h(
          "button.find",
          { "aria-label": "Search", onclick: () => search(board) },
          icon("search"),
          h("span", null, "Search"),
          h("kbd", null, "/"),
        ),
      board.canAct &&
        h(
          "button.action.main.new",
          { title: "New task (c)", "aria-label": "New task", onclick: () => compose(board) },
          icon("plus"),
          h("span", null, "New task"),
        ),
      source.resize && iconButton("expand", "Switch full screen", source.resize),
    ),
    plan.progress.total > 0 && standing(board),
    h(
      "div.tabs",
      null,
      source.live &&
        h(
          "div",
          { role: "tablist", "aria-label": "Views", onkeydown: moveAmongTabs },
          VIEWS.filter((each) => each === view || (each.offered?.(plan) ?? true)).map(({ name }) => tab(board, name)),
        ),
      source.live && !view.unfiltered && filterButton(board),
      h("span.gap"),
      outlook(plan),
    ),
  );
}

function openMenu(board) {
  board.set({ menu: !board.menu });
  if (board.menu) document.querySelector(".sidebar button").focus();
}

/** The tabs are one Tab stop, and the left and right arrows move among them. */
function moveAmongTabs(event) {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const tabs = [...event.currentTarget.children];
  const next = tabs.at((tabs.indexOf(event.target) + step) % tabs.length);
  next.focus();
  next.click();
}

function title(board) {
  const { goal } = board.plan;
  return goal ? h("button", { title: goal.title, onclick: () => board.open(goal.id) }, goal.title) : "Whole plan";
}

function trail(board) {
  if (!board.plan.goal || !board.source.live) return null;
  return h(
    "div.trail",
    null,
    [{ id: null, title: "Whole plan" }, ...(board.plan.trail ?? [])].map(({ id, title }) => [
      h("button.name", { onclick: () => board.go({ goal: id }) }, title),
      icon("next"),
    ]),
  );
}

function standing(board) {
  const { progress, counts } = board.plan;
  const tally = (status) => {
    const content = [h("b", null, figure(counts[status])), COUNTED[status]];
    const props = { key: status, class: `is-${status}` };
    if (!["failed", "stranded"].includes(status)) return h("span.count", props, content);
    return h("button.count", { ...props, title: "Show what is stuck", onclick: () => board.showStuck() }, content);
  };
  return h(
    "div.progress",
    null,
    bar(progress, board.source.live ? counts : undefined),
    h(
      "div.counts",
      null,
      h("span.count.is-done", null, h("b", null, figure(progress.done)), `of ${figure(progress.total)} done`),
      Object.keys(COUNTED)
        .filter((status) => counts[status])
        .map(tally),
      h("b.percent", null, `${progress.percent}%`),
    ),
  );
}

function tab(board, view) {
  const props = {
    key: view,
    role: "tab",
    "aria-selected": board.place.view === view,
    tabindex: board.place.view === view ? 0 : -1,
    onclick: () => board.go({ view }),
  };
  return h("button", props, icon(view), h("span", null, sentence(view)));
}

function outlook({ wave_count, critical_minutes, critical_unestimated: guessed }) {
  if (!wave_count) return null;
  const title = guessed ? `${counted(guessed, "task")} on it with no estimate counted as typical` : null;
  return h(
    "p.outlook",
    null,
    h("span.waves", null, counted(wave_count, "wave")),
    h("span.legend", { title }, "Critical path ", h("b", null, guessed > 0 && "≈ ", duration(critical_minutes))),
  );
}
