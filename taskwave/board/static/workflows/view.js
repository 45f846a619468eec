// The "workflows" view: the list of workflows, or the editor for the one that the address names.

import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { notice } from "../shared/parts.js";
import { counted } from "../shared/words.js";
import { editor, editorBar, editorKey } from "./editor.js";
import { askToStart, create, discard, drafts, open } from "./files.js";

export const workflows = {
  name: "workflows",
  unfiltered: true,
  whenEmpty: true,
  draw,
  bar: (board) => shown.draft && editorBar(board, shown.draft),
  onKey: (board, event) => shown.draft && editorKey(board, shown.draft, event),
};

// What was read for the name in the address: { name } and then its `draft`, the `list` if there is no name, or a `fault`.
let shown = {};

function draw(board) {
  const name = board.place.workflow;
  // Files change with no event, so they are read again whenever the reader comes back to them.
  if (shown.name !== name || !document.querySelector(".of-workflows")) read(board, (shown = { name }));
  if (shown.fault)
    return [
      notice("failed", "This could not be read", shown.fault.message),
      name && h("button.action.first-task", { onclick: () => board.go({ workflow: null }) }, "All workflows"),
    ];
  return shown.draft ? editor(board, shown.draft) : shown.list && listing(board, shown.list);
}

async function read(board, own) {
  try {
    if (own.name) own.draft = await open(board, own.name);
    else own.list = (await board.source.read("workflows", {})).workflows;
  } catch (fault) {
    own.fault = fault;
  }
  board.draw();
  if (document.activeElement === document.body) document.querySelector(".of-workflows [data-nav]")?.focus();
}

function listing(board, list) {
  const neverSaved = [...drafts.values()].filter(({ file }) => !file.revision).map(({ file }) => ({ name: file.name }));
  return h(
    "div.flow-list",
    null,
    h(
      "header",
      null,
      h("div", null, h("h2", null, "Workflows"), h("p.quiet", null, "Plans that you draw once and start many times.")),
      board.canAct && h("button.action", { onclick: () => create(board) }, icon("plus"), "New workflow"),
    ),
    h(
      "ul",
      null,
      [...neverSaved, ...list].map((workflow) => row(board, workflow)),
    ),
  );
}

function row(board, workflow) {
  const { name, source, summary, error, step_count: steps } = workflow;
  const unsaved = drafts.get(name)?.unsaved;
  const start = { "aria-label": `Start ${name}`, onclick: () => askToStart(board, workflow) };
  return h(
    "li",
    null,
    h(
      "button.flow-name",
      { "data-nav": true, onclick: () => board.go({ workflow: name }) },
      h("span.mark", { class: error && "is-failed" }, icon(error ? "failed" : "workflows")),
      h("b", null, name),
      h("span.name", { dir: "auto", class: error ? "hint" : "quiet" }, error?.message ?? summary),
    ),
    unsaved ? h("span.chip", null, "Not saved") : source === "shipped" && h("span.chip", null, "Built in"),
    steps && h("span.id", null, counted(steps, "step")),
    unsaved && h("button.action", { key: "discard", onclick: () => discard(board, name) }, "Discard"),
    board.canAct && steps && !unsaved && h("button.action", start, "Start"),
  );
}
