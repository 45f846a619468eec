// Search, and the list of keys.

import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { KEYS } from "../keys.js";
import { statusIcon } from "../shared/parts.js";

const search = { text: "", answered: "", hits: [], at: 0, pending: null };

/** The dialog that `board.dialog` names. */
export function dialog(board) {
  const onclick = (event) => event.target === event.currentTarget && board.show(null);
  const [name, content] = board.dialog === "search" ? ["Search", finder(board)] : ["Keys", keys()];
  return h(
    "dialog",
    { key: name, "aria-label": name, onclick, onclose: (event) => event.target.isConnected && board.show(null) },
    content,
  );
}

function keys() {
  return h(
    "div.keys",
    null,
    h("h2", null, "Keys"),
    h(
      "dl",
      null,
      KEYS.map(([key, does]) => [h("dt", null, h("kbd", null, key)), h("dd", null, does)]),
    ),
  );
}

async function find(board, text) {
  search.text = text;
  const found = await board.source.read("search", { text }).catch((error) => ({ error }));
  if (text !== search.text) return;
  Object.assign(search, { answered: text, hits: found.tasks ?? [], more: found.more, error: found.error, at: 0 });
  board.draw();
}

function finder(board) {
  const choose = (hit) => {
    board.show(null);
    board.open(hit.id);
  };
  async function onkeydown(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && search.hits.length) {
      event.preventDefault();
      search.at = (search.at + step + search.hits.length) % search.hits.length;
      board.draw();
      document.getElementById(`hit-${search.at}`).scrollIntoView({ block: "nearest" });
    } else if (event.key === "Enter" && !event.isComposing) {
      event.preventDefault();
      await search.pending; // Enter may come before the results
      if (search.hits.length) choose(search.hits[search.at]);
    }
  }
  const none = search.answered.trim()
    ? "No task matches."
    : "Search titles, descriptions, results and notes, or type an id.";
  const remark = search.error?.message ?? (search.hits.length ? search.more && "There are more. Add a word." : none);
  return h(
    "div.finder",
    null,
    h(
      "label",
      null,
      icon("search"),
      h("input", {
        role: "combobox",
        "aria-label": "Search tasks",
        "aria-expanded": search.hits.length > 0,
        "aria-controls": "hits",
        "aria-activedescendant": `hit-${search.at}`,
        placeholder: "Search tasks",
        maxlength: 200,
        value: search.text,
        onfocus: (event) => {
          event.target.select();
          if (search.text) search.pending = find(board, search.text);
        },
        oninput: (event) => (search.pending = find(board, event.target.value)),
        onkeydown,
      }),
    ),
    h(
      "ul",
      { id: "hits", role: "listbox" },
      search.hits.map((hit, n) =>
        h(
          "li",
          { key: hit.id, id: `hit-${n}`, role: "option", "aria-selected": n === search.at, onclick: () => choose(hit) },
          statusIcon(hit),
          h("span.name", { dir: "auto" }, hit.title),
          h("span.name.quiet", null, hit.parent?.title),
          h("span.id", null, hit.id),
        ),
      ),
    ),
    remark && h("p.quiet", null, remark),
  );
}
