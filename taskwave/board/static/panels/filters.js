// The filters. The server lists them and their values (service/board/filters.py). The place keeps the choice as a
// query string, such as "tag=ui&tag=css&due=late".

import { priorityMark } from "../shared/chips.js";
import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { iconButton, notice, statusIcon } from "../shared/parts.js";
import { narrowed, pick } from "../shared/picker.js";
import { counted } from "../shared/words.js";

const ICONS = { status: "ready", priority: "high", tag: "tags", assignee: "assignee", due: "due", sprint: "sprint" };
const LEADS = { status: (status) => statusIcon({ status }), priority: priorityMark };

const iconOf = (filter) => h("span.mark", null, icon(ICONS[filter.name] ?? "filter"));

function change(board, edit) {
  const chosen = new URLSearchParams(board.place.filter);
  edit(chosen);
  return board.go({ filter: chosen.toString() });
}

/** Open the picker of filters, or of the values of the filter called `only`. Typing finds any value at once. */
export function chooseFilter(board, only) {
  const page = board.source.read("choices", {});
  const valueItem = (filter, { value, label }) => {
    const checked = new URLSearchParams(board.place.filter).has(filter.name, value);
    return {
      label,
      checked,
      lead: LEADS[filter.name]?.(value) ?? iconOf(filter),
      detail: !only && filter.label,
      run: () => change(board, (chosen) => chosen[checked ? "delete" : "append"](filter.name, value)),
    };
  };
  const filterItem = (each) => ({ label: each.label, lead: iconOf(each), run: () => chooseFilter(board, each.name) });

  async function find(text) {
    const filters = (await page).filters.filter((filter) => !only || filter.name === only);
    const values = filters.flatMap((filter) => (filter.values ?? []).map((value) => valueItem(filter, value)));
    return { items: narrowed(only ? values : [...filters.map(filterItem), ...(text ? values : [])], text) };
  }
  pick(board, { name: only ? `Filter by ${only}` : "Filter by", find });
}

export function filterButton(board) {
  const props = { title: "Filter (f)", "aria-label": "Filter", onclick: () => chooseFilter(board) };
  return h("button.ghost.filter", props, icon("filter"), h("span", null, "Filter"));
}

/** The chosen filters, if there are any. */
export function filterBar(board) {
  const chosen = board.plan.filters?.filter((filter) => filter.values) ?? [];
  if (!chosen.length) return null;
  const chip = (filter) =>
    h(
      "span.filter-chip",
      { key: filter.name },
      h(
        "button",
        { onclick: () => chooseFilter(board, filter.name) },
        iconOf(filter),
        h("span.quiet", null, filter.label),
        h("span.name", { dir: "auto" }, filter.values.map((value) => value.label).join(" or ")),
      ),
      iconButton("close", `Remove the ${filter.name} filter`, () => change(board, (all) => all.delete(filter.name))),
    );
  return h(
    "div.filters",
    { role: "group", "aria-label": "Filters" },
    chosen.map(chip),
    h("span.gap"),
    h("span.quiet", { role: "status" }, counted(board.plan.match_count, "task")),
    h("button.plain", { onclick: () => board.go({ filter: "" }) }, "Clear"),
  );
}

/** What a view shows when the filters leave nothing in it. Null if no filter is chosen. */
export function nothingMatches(board) {
  if (board.plan.match_count == null) return null;
  const elsewhere = board.plan.match_count > 0 && "The list view shows every match, closed tasks and parents included.";
  return notice("filter", "Nothing here matches", elsewhere || "No task passes all these filters.");
}
