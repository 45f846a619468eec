// A dialog that chooses one item from a list, by typing, arrows and Enter, or by pointer.

import { h } from "./dom.js";
import { icon } from "./icons.js";

const SHOWN = 60;

/**
 * Open a picker called `name`. `find(text)` returns { items, remark }, or a promise of it. An item has a `label` and
 * `run()`. It may have an icon (`lead`), a `detail`, an `id`, and `checked`. An item with `why` cannot be chosen, and
 * shows that reason.
 */
export function pick(board, { name, about, text = "", find }) {
  const state = { text, items: [], at: 0, pending: null };

  async function look(typed) {
    state.text = typed;
    const found = await Promise.resolve(find(typed.trim())).catch((error) => ({ items: [], remark: error.message }));
    if (typed !== state.text) return;
    const items = found.items.slice(0, SHOWN);
    const at = Math.max(
      items.findIndex((item) => !item.why),
      0,
    );
    Object.assign(state, { items, at, remark: found.remark ?? (items.length ? null : "Nothing matches.") });
    board.draw();
  }

  function choose(item) {
    if (!item || item.why) return;
    board.show(null);
    item.run();
  }

  async function onkeydown(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && state.items.length) {
      event.preventDefault();
      state.at = (state.at + step + state.items.length) % state.items.length;
      board.draw();
      document.getElementById(`hit-${state.at}`).scrollIntoView({ block: "nearest" });
    } else if (event.key === "Enter" && !event.isComposing) {
      event.preventDefault();
      await state.pending; // Enter may come before the results
      if (board.dialog?.draw === draw) choose(state.items[state.at]);
    }
  }

  function option(item, n) {
    const props = { id: `hit-${n}`, role: "option", "aria-selected": n === state.at, "aria-disabled": !!item.why };
    return h(
      "li",
      { ...props, onclick: () => choose(item) },
      item.lead,
      h("span.name", { dir: "auto" }, item.label),
      h("span.quiet", { class: !item.why && "name" }, item.why ?? item.detail),
      item.checked && h("span.mark.ticked", { role: "img", "aria-label": "Chosen" }, icon("tick")),
      item.id && h("span.id", null, item.id),
    );
  }

  function draw() {
    const listed = state.items.length > 0;
    const input = {
      role: "combobox",
      "aria-label": name,
      "aria-expanded": listed,
      "aria-controls": "hits",
      "aria-activedescendant": listed ? `hit-${state.at}` : null,
      placeholder: name,
      maxlength: 200,
      autocomplete: "off",
      value: state.text,
      onfocus: (event) => event.target.select(),
      oninput: (event) => (state.pending = look(event.target.value)),
      onkeydown,
    };
    return h(
      "div.finder",
      null,
      about && h("span.chip.about", null, h("span.name", { dir: "auto" }, about)),
      h("label", null, icon("search"), h("input", input)),
      h("ul", { id: "hits", role: "listbox", "aria-label": "Choices", hidden: !listed }, state.items.map(option)),
      state.remark && h("p.quiet", { role: "status" }, state.remark),
    );
  }

  board.show({ name, draw });
  state.pending = look(text);
}

/** The items whose label holds every word of `text`. An exact match comes first. */
export function narrowed(items, text) {
  const typed = text.toLowerCase();
  const exact = (item) => item.label.toLowerCase() === typed;
  return items
    .filter((item) => typed.split(/\s+/).every((word) => item.label.toLowerCase().includes(word)))
    .sort((a, b) => exact(b) - exact(a));
}
