// What the workflow editor's buttons and keys do to the steps.

import { narrowed, pick } from "../shared/picker.js";
import { GOAL } from "./document.js";
import { stepIdOf } from "./shape.js";

const NEW_TITLE = "New step";

export function titleOf(draft, step) {
  return draft.outline.textOf(step, "title") || "No title";
}

export function focusCard(id) {
  document.querySelector(`.flow [data-id="${id}"] [data-nav]`)?.focus();
}

/** Move the focus to the title of the chosen step, so that typing replaces it. */
export function focusTitle() {
  document.querySelector(".flow .chosen")?.scrollIntoView({ block: "nearest" });
  const title = document.querySelector('.inspector [name="title"]');
  title?.focus();
  title?.select();
}

function add(draft, change) {
  draft.edit(change);
  focusTitle();
}

export function addInside(draft, step) {
  add(draft, (outline) => outline.addInside(step, NEW_TITLE));
}

export function addAfter(draft, step) {
  if (step.parent) add(draft, (outline) => outline.addNextTo(step, "steps", NEW_TITLE));
  else addInside(draft, step);
}

export function addBranch(draft, step) {
  if (step.kind === "parallel") addInside(draft, step);
  else if (step.parent) add(draft, (outline) => outline.addNextTo(step, "parallel", NEW_TITLE));
}

export function remove(draft, steps) {
  const removable = steps.filter((step) => step.id !== GOAL);
  if (!removable.length) return;
  const [first] = removable;
  const before = first.parent.children[first.parent.children.indexOf(first) - 1] ?? first.parent;
  draft.edit((outline) => {
    outline.remove(removable);
    return before.node;
  });
  focusCard(draft.step.id);
}

export function move(draft, step, by) {
  draft.edit((outline) => {
    outline.move(step, by);
    return step.node;
  });
}

/** The selected steps, in the order of the file. */
export function selectedSteps(board, draft) {
  const ids = [...board.selection.ids].map(stepIdOf);
  return draft.outline.steps.filter((step) => step.parent && ids.includes(step.id));
}

/** Turn steps of one group into branches that run at the same time. */
export function makeParallel(board, draft, steps) {
  if (steps.length < 2 || steps.some((step) => step.parent !== steps[0].parent))
    return board.say({ text: "Select two or more steps of the same group first." });
  add(draft, (outline) => outline.group(steps, "parallel", "Branches"));
}

export function addDependency(board, draft, step, needed) {
  if (step === needed) return;
  if (!step.parent || !needed.parent)
    return board.say({ text: "An arrow joins two steps. Every step is in the goal." });
  draft.edit((outline) => {
    outline.addDependency(step, needed);
    return step.node;
  });
}

export function chooseDependency(board, draft, step) {
  const others = draft.outline.steps.filter((other) => other.parent && other !== step);
  const item = (other) => ({
    label: titleOf(draft, other),
    id: other.id,
    run: () => addDependency(board, draft, step, other),
  });
  pick(board, { name: "Wait for", find: (text) => ({ items: narrowed(others.map(item), text) }) });
}
