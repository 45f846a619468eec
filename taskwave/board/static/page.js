// The whole page, from the board's state.

import { compose } from "./editing/composer.js";
import { focusView } from "./keys.js";
import { detail } from "./panels/detail.js";
import { dialog } from "./panels/dialogs.js";
import { dock } from "./panels/dock.js";
import { filterBar } from "./panels/filters.js";
import { header } from "./panels/header.js";
import { sidebar } from "./panels/sidebar.js";
import { h } from "./shared/dom.js";
import { notice } from "./shared/parts.js";
import { VIEWS } from "./views/index.js";

/** Describe the whole page. */
export function page(board) {
  const { plan, fault } = board;
  if (fault?.code === "unauthorized") return tokenForm(board);
  if (!plan)
    return fault
      ? notice("failed", "The plan could not be read", fault.message)
      : notice("logo", "", "Reading the plan…");
  const view = VIEWS.find(({ name }) => name in plan);
  const closeMenu = (event) => board.menu && !event.target.closest(".menu") && board.set({ menu: false });
  // The sidebar is drawn on the left, but comes after the view so that Tab reaches the tasks first.
  return h(
    "div.board",
    null,
    h("button.skip.action", { onclick: focusView }, "Skip to the tasks"),
    h(
      "div.stage",
      { onpointerdown: closeMenu },
      h(
        "main",
        null,
        header(board, view),
        !view.unfiltered && filterBar(board),
        fault && h("p.fault", { role: "alert" }, `${fault.message} This view may be out of date.`),
        plan.remark && h("p.caveat", null, plan.remark),
        h(
          "div.view",
          { key: `${view.name} ${plan.goal?.id}`, class: `of-${view.name}` },
          plan.state === "empty" && !view.whenEmpty ? welcome(board) : view.draw(board, plan[view.name]),
        ),
      ),
      board.task && detail(board, board.task),
      dock(board, view.bar?.(board)),
    ),
    board.source.live && sidebar(board),
    board.dialog && dialog(board),
  );
}

function welcome(board) {
  const text = "Ask your assistant to write a plan, or run taskwave import. It will appear here as it is made.";
  return [
    notice("logo", "No tasks yet", text),
    board.canAct && h("button.action.main.first-task", { onclick: () => compose(board) }, "Write the first task"),
  ];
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
    h("input.field", { type: "password", "aria-label": "Token", placeholder: "Token", autocomplete: "off", onkeydown }),
  );
}
