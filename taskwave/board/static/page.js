// The whole page, from the board's state.

import { activity } from "./views/activity.js";
import { detail } from "./panels/detail.js";
import { dialog } from "./panels/dialogs.js";
import { h } from "./shared/dom.js";
import { graph } from "./views/graph.js";
import { VIEWS, header } from "./panels/header.js";
import { kanban } from "./views/kanban.js";
import { iconButton, notice } from "./shared/parts.js";
import { sidebar } from "./panels/sidebar.js";
import { timeline } from "./views/timeline.js";

const DRAWN_BY = { graph, kanban, timeline, activity };

/** Describe the whole page. */
export function page(board) {
  const { plan, fault } = board;
  if (fault?.code === "unauthorized") return tokenForm(board);
  if (!plan)
    return fault
      ? notice("failed", "The plan could not be read", fault.message)
      : notice("logo", "", "Reading the plan…");
  const view = VIEWS.find((name) => name in plan);
  const empty =
    "Ask your assistant to write a plan, or run taskwave add or taskwave import. It will appear here as it is made.";
  return h(
    "div.board",
    null,
    board.source.live && sidebar(board),
    h(
      "div.stage",
      { onpointerdown: (event) => board.menu && !event.target.closest(".menu") && board.toggleMenu() },
      h(
        "main",
        null,
        header(board),
        fault && h("p.fault", { role: "alert" }, `${fault.message} This view may be out of date.`),
        plan.remark && h("p.caveat", null, plan.remark),
        h(
          "div.view",
          { key: `${view} ${plan.goal?.id}`, class: `of-${view}` },
          plan.state === "empty" ? notice("logo", "No tasks yet", empty) : DRAWN_BY[view](board, plan[view]),
        ),
      ),
      board.task && detail(board, board.task),
    ),
    h("div.toasts", { role: "status" }, board.toast && toast(board, board.toast)),
    board.dialog && dialog(board),
  );
}

function toast(board, { text, buttons, change, failed }) {
  return h(
    "div.toast",
    { class: failed && "failed" },
    h("span", null, text),
    buttons?.map(({ label, tool, arguments: given }) =>
      h("button.plain", { key: label, onclick: () => board.act(tool, given, `Done: ${label}`) }, label),
    ),
    change && h("button.plain", { onclick: () => board.undo(change) }, "Undo"),
    iconButton("close", "Dismiss", () => board.say(null)),
  );
}

function tokenForm(board) {
  const onkeydown = (event) => event.key === "Enter" && board.source.signIn(event.target.value.trim());
  return h(
    "div.gate",
    null,
    notice(
      "logo",
      "This board needs its token",
      "Open the link that ",
      h("code", null, "taskwave board"),
      " prints, or paste a token and press Enter.",
    ),
    h("input", { type: "password", "aria-label": "Token", placeholder: "Token", autocomplete: "off", onkeydown }),
  );
}
