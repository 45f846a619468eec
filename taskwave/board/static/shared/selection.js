// Selecting several items of a view. An item is any element with `data-id`, so this serves cards, rows and nodes.

import { h } from "./dom.js";
import { icon } from "./icons.js";

const shownIds = () => [...document.querySelectorAll(".view [data-id]")].map((element) => element.dataset.id);

export class Selection {
  ids = new Set();
  #last = null;

  /** `changed` is called after every change that the reader makes. */
  constructor(changed) {
    this.changed = changed;
  }

  has(id) {
    return this.ids.has(id);
  }

  toggle(id) {
    if (!this.ids.delete(id)) this.ids.add(id);
    this.#last = id;
    this.changed();
  }

  add(ids) {
    for (const id of ids) this.ids.add(id);
    this.changed();
  }

  /** Add every item from the last one that was toggled up to `id`. */
  extendTo(id) {
    const shown = shownIds();
    if (!shown.includes(this.#last)) return this.toggle(id);
    const ends = [shown.indexOf(this.#last), shown.indexOf(id)];
    this.add(shown.slice(Math.min(...ends), Math.max(...ends) + 1));
  }

  all() {
    this.add(shownIds());
  }

  clear() {
    this.ids.clear();
    this.changed();
  }

  /** Drop items that left the view, so that nobody acts on what they cannot see. Return whether any did. */
  prune() {
    const before = this.ids.size;
    if (before) this.ids = new Set(shownIds().filter((id) => this.ids.has(id)));
    return this.ids.size < before;
  }
}

/** A click handler that selects with Ctrl, Cmd or Shift held, and otherwise calls `plain`. */
export function selectOr(board, id, plain) {
  return (event) => {
    if (board.canAct && event.shiftKey) board.selection.extendTo(id);
    else if (board.canAct && (event.ctrlKey || event.metaKey)) board.selection.toggle(id);
    else plain();
  };
}

/** The box that selects an item. The keyboard uses `x`, so the box is not a Tab stop. */
export function selectBox(board, id) {
  if (!board.canAct) return null;
  const checked = board.selection.has(id);
  const onclick = (event) => (event.shiftKey ? board.selection.extendTo(id) : board.selection.toggle(id));
  const props = { role: "checkbox", "aria-checked": checked, "aria-label": `Select ${id}`, tabindex: -1, onclick };
  return h("button.box", props, checked && icon("tick"));
}
