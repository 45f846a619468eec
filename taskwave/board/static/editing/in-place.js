// Editing one field where it is shown. What was typed is kept until it is saved or dropped, whatever else happens.

import { h } from "../shared/dom.js";
import { FIELDS, textOf, valueOf } from "./fields.js";
import { sends } from "./form.js";
import { setting } from "./writes.js";

// A working agent changes its task often, so a save may lose the race more than once.
const TRIES = 3;

const draftOf = (board, task, name) => board.draft(`${task.id} ${name}`);

export function isEditing(board, task, name) {
  return board.canAct && draftOf(board, task, name).text != null;
}

/** Start to edit a field of the open task. `seen` is its text as the reader last saw it. */
export function edit(board, task, name) {
  const text = textOf(task, name);
  if (!isEditing(board, task, name)) Object.assign(draftOf(board, task, name), { text, seen: text });
  board.draw();
  const input = document.querySelector(`[data-editor="${name}"]`);
  input.focus();
  if (!FIELDS[name].lines) input.select();
}

/** The editor if the field is being edited. Otherwise `shown`, in a button that starts the editor. */
export function editable(board, task, name, shown) {
  if (!board.canAct) return shown;
  if (isEditing(board, task, name)) return editor(board, task, name);
  const props = { "data-edit": name, title: `Edit ${FIELDS[name].label.toLowerCase()}` };
  return h("button.value", { ...props, onclick: () => edit(board, task, name) }, shown ?? h("span.quiet", null, "Add"));
}

/** The editor of a field that is being edited. */
export function editor(board, task, name) {
  const { label, lines, hint } = FIELDS[name];
  const draft = draftOf(board, task, name);
  const theirs = textOf(task, name);
  const clash = theirs !== draft.seen && !draft.sending;

  function stop() {
    Object.assign(draft, { text: null, error: null });
    board.draw();
    // While this was saved, the reader may have begun to type somewhere else.
    if (!document.activeElement.matches("input, textarea")) document.querySelector(`[data-edit="${name}"]`)?.focus();
  }

  /** Save over `seen`. A change to another field of the task is no reason to bother the reader. */
  async function save(seen) {
    if (draft.sending) return;
    if (draft.text === theirs) return stop();
    Object.assign(draft, { sending: true, error: null });
    board.draw();
    const saved = await send(board, task, name, draft.text, seen).catch((error) => void (draft.error = error.message));
    draft.sending = false;
    if (saved) stop();
    else board.draw();
  }

  function onkeydown(event) {
    if (event.key === "Escape") stop();
    else if (sends(event)) save(draft.seen);
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  return h(
    "div.editor",
    { key: "editor", onkeydown },
    h("textarea.field", {
      "data-editor": name,
      "data-line": !lines,
      "aria-label": label,
      dir: "auto",
      rows: 1,
      readonly: draft.sending,
      placeholder: hint,
      value: draft.text,
      oninput: (event) => (draft.text = event.target.value),
    }),
    clash &&
      h(
        "div.callout.is-review",
        { role: "alert" },
        h("b", null, "Someone else changed this to:"),
        h("p.theirs", { dir: "auto" }, theirs || "(empty)"),
      ),
    draft.error && h("p.hint", { role: "alert" }, draft.error),
    h(
      "div.buttons",
      null,
      h("button.action.main", { onclick: () => save(theirs) }, clash ? "Save mine" : "Save"),
      h("button.action", { onclick: stop }, clash ? "Keep theirs" : "Cancel"),
    ),
  );
}

/** Write the field if it still has the text `seen`. Return whether it did. Throw any other refusal. */
async function send(board, task, name, text, seen) {
  const value = valueOf(name, text);
  if (name === "title" && !value) throw new Error("A task needs a title.");
  const success = `Changed the ${FIELDS[name].label.toLowerCase()} of ${task.id}`;
  for (let tries = 1; textOf(task, name) === seen; tries++) {
    const fault = await board.attempt("update_task", replacing(task, name, value), success);
    if (!fault) return true;
    if (fault.code !== "version_conflict") throw fault;
    if (tries === TRIES) throw new Error("The task keeps changing. Save again.");
    task = await board.source.read("task", { id: task.id });
  }
  return false;
}

/** The arguments that replace a field. Metadata is emptied first, so that keys which were deleted do not stay. */
function replacing({ id, version }, name, value) {
  if (name !== "metadata" || !value) return { id, version, ...setting(name, value) };
  return {
    edits: [
      { id, version, clear: [name] },
      { id, metadata: value },
    ],
  };
}
