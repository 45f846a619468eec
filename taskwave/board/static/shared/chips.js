// A task's priority, tags, due date and assignee, as small labels.

import { h } from "./dom.js";
import { icon } from "./icons.js";
import { day, sentence } from "./words.js";

/** A hue that is always the same for one name. */
function hue(name) {
  return `--hue: ${[...name].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 360, 7)}`;
}

export function priorityMark(priority = "medium") {
  const label = `${sentence(priority)} priority`;
  return h("span.priority", { class: priority, role: "img", "aria-label": label, title: label }, icon(priority));
}

export function tagChip(tag) {
  return h("span.chip.tag", { title: tag, style: hue(tag) }, h("span.name", { dir: "auto" }, tag));
}

/** The first few tags, and a count of the others. */
export function tagChips(tags = [], most = 2) {
  const rest = tags.slice(most);
  return [
    tags.slice(0, most).map(tagChip),
    rest.length > 0 && h("span.chip.rest-tags", { title: rest.join(", ") }, `+${rest.length}`),
  ];
}

export function dueChip({ due, late }) {
  if (!due) return null;
  const props = { class: late && "late", title: `${late ? "Late: it was due" : "Due"} ${due}` };
  return h("span.chip.due", props, icon("due"), late && h("span.unseen", null, "Late: "), day(due));
}

/** A person's or an agent's initial in a disc, and their name. */
export function person(name) {
  if (!name) return null;
  return h(
    "span.person",
    { title: name },
    h("span.avatar", { style: hue(name), "aria-hidden": true, "data-initial": [...name][0].toUpperCase() }),
    h("span.name", { dir: "auto" }, name),
  );
}

/** Whether `chips` has anything to show for a task. */
export function hasChips(task) {
  return Boolean(task.tags || task.due || task.assignee);
}

/** The line of labels on a card. */
export function chips(task) {
  return (
    hasChips(task) && h("div.chips", null, dueChip(task), tagChips(task.tags, task.due ? 1 : 2), person(task.assignee))
  );
}
