// The workflow editor: its toolbar, its drawing on the canvas, and its keys.

import { canvas } from "../canvas/canvas.js";
import { person } from "../shared/chips.js";
import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { iconButton } from "../shared/parts.js";
import { selectBox, selectOr } from "../shared/selection.js";
import { capitalized, counted, duration } from "../shared/words.js";
import {
  addAfter,
  addBranch,
  addDependency,
  addInside,
  focusCard,
  focusTitle,
  makeParallel,
  move,
  remove,
  selectedSteps,
  titleOf,
} from "./commands.js";
import { save, saveAndStart } from "./files.js";
import { inspector } from "./inspector.js";
import { endOf, stepIdOf } from "./shape.js";

// As in workflows.css. On a narrower page, the fields are below the drawing.
const INSPECTOR = { width: 360, besideFrom: 760 };
const JOINS = { all: "When all are done", any: "When any one is done" };

export function editor(board, draft) {
  const drawable = draft.outline.steps.length > 0;
  const drawn = drawable && !draft.showsText;
  // Once the reader types in the text, it stays in view, even when it can be drawn again.
  draft.showsText ||= !drawable;
  return h(
    "div.flow",
    { key: draft.file.name },
    toolbar(board, draft, drawable),
    drawn
      ? h("div.flow-body", null, h("div.drawing", null, drawing(board, draft)), inspector(board, draft))
      : source(board, draft),
  );
}

function toolbar(board, draft, drawable) {
  const { file, mistakes, unsaved } = draft;
  const show = (state) => {
    Object.assign(draft, state);
    board.draw();
  };
  const mode = (label, showsText) => {
    const props = { key: label, "aria-pressed": draft.showsText === showsText, disabled: !showsText && !drawable };
    return h("button", { ...props, onclick: () => show({ showsText }) }, label);
  };
  const nextMistake = () => {
    const ids = [...new Set(mistakes.map((mistake) => mistake.id))];
    show({ chosen: ids[(ids.indexOf(draft.chosen) + 1) % ids.length] });
    focusCard(draft.chosen);
  };
  const state = unsaved ? "Not saved" : (file.path ?? "Built in");
  return h(
    "div.flow-tools",
    null,
    h("button.quiet", { onclick: () => board.go({ workflow: null }) }, "All workflows"),
    icon("next"),
    h("h2.name", null, file.name),
    h("span.quiet.name.file-state", null, state),
    h("span.gap"),
    mistakes.length > 0 && h("button.pill.is-failed", { onclick: nextMistake }, counted(mistakes.length, "mistake")),
    h("div.modes", { role: "group", "aria-label": "Show as" }, mode("Drawing", false), mode("YAML", true)),
    board.canAct && [
      h("button.action", { key: "undo", "aria-disabled": !draft.canUndo, onclick: () => draft.undo() }, "Undo"),
      h("button.action", { key: "save", title: "Save (Ctrl S)", onclick: () => save(board, draft) }, "Save"),
      h("button.action.main", { onclick: () => saveAndStart(board, draft) }, unsaved ? "Save and start" : "Start"),
    ],
  );
}

/** The file as text, for what the drawing does not cover. */
function source(board, draft) {
  const props = { "aria-label": "YAML", spellcheck: "false", readonly: !board.canAct, value: draft.text };
  return h(
    "div.flow-source",
    null,
    h("textarea", { ...props, oninput: (event) => draft.write(event.target.value, "source") }),
    draft.mistakes.map(({ line, text }) => h("p.hint", { role: "alert" }, `Line ${line}: ${text}`)),
  );
}

function drawing(board, draft) {
  const step = (card) => draft.outline.step(stepIdOf(card));
  const editing = board.canAct && {
    onLink: (from, to) => addDependency(board, draft, step(to), step(from)),
    onArrow: () => {},
  };
  return canvas(board, {
    rows: draft.rows,
    width: board.width - (board.width >= INSPECTOR.besideFrom ? INSPECTOR.width : 0),
    plain: true,
    label: () => null,
    node: (card, props, port) => node(board, draft, card, props, port),
    ...editing,
  });
}

function node(board, draft, { id, step, isJoin }, props, port) {
  const { outline } = draft;
  const mistake = !isJoin && draft.mistakes.find((each) => each.id === step.id);
  const choose = () => {
    draft.chosen = step.id;
    board.draw();
  };
  const title = isJoin ? JOINS[outline.mode(step)] : titleOf(draft, step);
  const mark = isJoin
    ? "join"
    : !step.parent
      ? "logo"
      : step.kind === "parallel"
        ? "graph"
        : step.kind
          ? "list"
          : "waiting";
  const classes = [
    isJoin && "join",
    !step.parent && "goal-card",
    mistake && "is-failed",
    outline.textOf(step, "when") && "conditional",
    step === draft.step && !isJoin && "chosen",
    board.selection.has(id) && "selected",
  ];
  return h(
    "article.card",
    { ...props, class: classes },
    h(
      "button.face",
      { "data-nav": true, title, onfocus: choose, onclick: selectOr(board, id, choose), onkeydown: toFields(board) },
      h("span.mark", null, icon(mistake ? "failed" : mark)),
      h("span.title", { dir: "auto" }, title),
    ),
    h(
      "footer",
      null,
      !isJoin && h("span.id", null, step.parent ? step.id : "Goal"),
      isJoin && h("span.name", null, `Ends ${titleOf(draft, step)}`),
      mistake && h("span.name.mistake", { title: mistake.text }, capitalized(mistake.text)),
      !isJoin && !mistake && facts(outline, step),
    ),
    step.parent && !isJoin && selectBox(board, id),
    step.parent && port,
  );
}

/** Enter on a card goes on to its fields, unless it ends an arrow. */
function toFields(board) {
  return (event) => {
    if (event.key !== "Enter" || board.link || !board.canAct) return;
    event.preventDefault();
    focusTitle();
  };
}

function contents(outline, step) {
  const count = step.children.length;
  // Steps that come through an alias cannot be edited in this place, so they are not drawn.
  if (!count)
    return (outline.value(step, "steps") ?? outline.value(step, "parallel"))?.length > 0 && "has steps in the YAML";
  return step.kind === "parallel" ? `${count} in parallel, needs ${outline.mode(step)}` : counted(count, "step");
}

function facts(outline, step) {
  const [when, assignee, estimate] = ["when", "assignee", "estimate"].map((name) => outline.textOf(step, name));
  return [
    when && h("code.name.condition", { title: when }, `if ${when}`),
    contents(outline, step) && h("span.name", null, `· ${contents(outline, step)}`),
    h("span.gap"),
    outline.textOf(step, "review") === "true" && h("span.mark.is-review", { title: "Needs approval" }, icon("review")),
    assignee.startsWith("{{") ? h("span.name", null, assignee) : person(assignee),
    estimate && h("span", null, Number(estimate) >= 0 ? duration(Number(estimate)) : estimate),
  ];
}

/** What floats at the bottom: the commands for selected steps, or for the selected arrow. */
export function editorBar(board, draft) {
  const steps = selectedSteps(board, draft);
  if (!board.canAct || !(board.arrow || steps.length)) return null;
  if (board.arrow) return arrowBar(board, draft);
  return h(
    "div.floating.selection.flow-bar",
    { role: "group", "aria-label": "Selected steps" },
    h("b", null, `${steps.length} selected`),
    h("button.action", { key: "parallel", onclick: () => makeParallel(board, draft, steps) }, "Run in parallel"),
    h("button.action", { key: "remove", onclick: () => remove(draft, steps) }, "Remove"),
    iconButton("close", "Clear the selection (Esc)", () => board.selection.clear()),
  );
}

function arrowBar(board, draft) {
  const { outline } = draft;
  const { sources, targets } = board.arrow;
  const line = (step, needed, label, run) =>
    h(
      "li",
      null,
      h("span.name", { dir: "auto" }, titleOf(draft, step)),
      h("span.quiet", null, "waits for"),
      h("span.name", { dir: "auto" }, titleOf(draft, needed)),
      h("button.action", { "data-remove": true, onclick: run }, label),
    );
  const lines = targets
    .flatMap((id) => outline.step(id) ?? [])
    .flatMap((step) => {
      const isSource = (other) => other && sources.includes(endOf(other));
      const earlier = step.parent.kind === "steps" && step.parent.children[step.parent.children.indexOf(step) - 1];
      const drop = (needed) => draft.edit(() => outline.removeDependency(step, outline.textOf(needed, "key").trim()));
      return [
        ...outline
          .waitsFor(step)
          .filter(isSource)
          .map((needed) => line(step, needed, "Remove", () => drop(needed))),
        isSource(earlier) && line(step, earlier, "Run in parallel", () => makeParallel(board, draft, [earlier, step])),
      ].filter(Boolean);
    });
  return h(
    "div.floating.arrow-bar",
    { role: "group", "aria-label": "Selected arrow" },
    h("div", null, lines.length ? h("ul", null, lines) : "This arrow shows where a group starts or ends."),
    iconButton("close", "Close (Esc)", () => board.set({ arrow: null })),
  );
}

/** Handle a key of the editor, and return whether it was one. The canvas and the selection keep their usual keys. */
export function editorKey(board, draft, event) {
  const { step } = draft;
  const combo = `${event.ctrlKey || event.metaKey ? "Ctrl " : ""}${event.altKey ? "Alt " : ""}${event.key}`;
  const moved = (by) => {
    move(draft, step, by);
    focusCard(draft.chosen);
  };
  const selected = selectedSteps(board, draft);
  const removal = !board.arrow && (() => remove(draft, selected.length ? selected : [step]));
  const onSteps = {
    c: () => addAfter(draft, step),
    C: () => addInside(draft, step),
    b: () => addBranch(draft, step),
    p: () => makeParallel(board, draft, selected),
    e: focusTitle,
    Delete: removal,
    Backspace: removal,
    "Alt ArrowUp": () => moved(-1),
    "Alt ArrowDown": () => moved(1),
  };
  const outsideFields = {
    ...(!draft.showsText && onSteps),
    u: () => draft.undo(),
    U: () => draft.redo(),
    "Ctrl z": () => draft.undo(),
    "Ctrl Z": () => draft.redo(),
  };
  const keys = {
    "Ctrl s": () => save(board, draft),
    ...(!event.target.matches("input, textarea, select") && outsideFields),
  };
  if (!board.canAct || !keys[combo]) return false;
  keys[combo]();
  return true;
}
