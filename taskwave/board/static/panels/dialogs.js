// The frame of every dialog, and the search dialog.

import { taskItem } from "../editing/commands.js";
import { h } from "../shared/dom.js";
import { pick } from "../shared/picker.js";
import { toast } from "./dock.js";

let lastSearch = "";

/** The dialog in `board.dialog`. It covers the page, so it holds the toast too. */
export function dialog(board) {
  const { name, draw } = board.dialog;
  const onpointerdown = (event) => event.target === event.currentTarget && board.show(null);
  const onclose = ({ target }) => target.isConnected && !target.open && board.show(null);
  return h(
    "dialog",
    { key: name, "aria-label": name, onpointerdown, onclose },
    draw(),
    h("div.dock", { role: "status" }, board.toast && toast(board, board.toast)),
  );
}

export function search(board) {
  async function find(text) {
    lastSearch = text;
    if (!text) return { items: [], remark: "Search titles, descriptions, results and notes, or type an id." };
    const { tasks = [], more } = await board.source.read("search", { text });
    const remark = more ? "There are more. Add a word." : tasks.length ? null : "No task matches.";
    return { items: tasks.map((task) => taskItem(task, () => board.open(task.id))), remark };
  }
  pick(board, { name: "Search tasks", text: lastSearch, find });
}
