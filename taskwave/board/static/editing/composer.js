// The dialog for a new task.

import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { iconButton } from "../shared/parts.js";
import { PRIORITIES, sentence } from "../shared/words.js";
import { FIELDS, valueOf } from "./fields.js";
import { sends } from "./form.js";

const SMALL_FIELDS = ["assignee", "tags", "due", "estimate"];

/** Open the dialog. The task goes under `parent`, which by default is the goal that the page shows. */
export function compose(board, parent = board.plan.goal) {
  // The draft outlives the dialog, so that closing it by mistake loses nothing.
  const draft = board.draft("new task");
  Object.assign(draft, { parent, error: null, typed: draft.typed ?? {} });
  board.show({ name: "New task", draw: () => composer(board, draft) });
}

/** Create the task. With `another`, stay open for the next one. */
async function save(board, draft, another) {
  if (draft.sending) return;
  const { typed, parent } = draft;
  Object.assign(draft, { sending: true, error: null });
  try {
    const task = { parent: parent?.id, priority: typed.priority, review: typed.review };
    for (const name of Object.keys(typed).filter((name) => name in FIELDS)) task[name] = valueOf(name, typed[name]);
    if (!task.title) throw new Error("Write a title first.");
    // If the reply is lost, sending the same task again must not create it twice.
    const text = JSON.stringify(task);
    if (draft.request?.text !== text)
      draft.request = { text, id: crypto.getRandomValues(new Uint32Array(3)).join("-") };
    const given = { tasks: [task], request_id: draft.request.id };
    let id;
    const fault = await board.attempt("create_tasks", given, (reply) => `Created ${(id = reply.ids[0])}`);
    if (fault) throw fault;
    Object.assign(draft, { typed: {}, request: null });
    if (another) document.querySelector(".composer input")?.focus();
    else {
      board.show(null);
      // The next key should act on the new task. In the detail panel, the reader is still at work on the open one.
      if (!document.activeElement.closest(".detail")) board.focusOn(id);
    }
  } catch (error) {
    draft.error = error.message;
  }
  draft.sending = false;
  board.draw();
}

function composer(board, draft) {
  const { typed, parent } = draft;
  const set = (name, value) => {
    typed[name] = value;
    board.draw();
  };
  const text = (name, placeholder = FIELDS[name].label) => ({
    key: name,
    "aria-label": FIELDS[name].label,
    title: FIELDS[name].hint,
    placeholder,
    dir: "auto",
    autocomplete: "off",
    readonly: draft.sending,
    value: typed[name] ?? "",
    oninput: (event) => set(name, event.target.value),
  });
  const onkeydown = (event) => {
    if (!sends(event)) return;
    event.preventDefault();
    save(board, draft, event.shiftKey);
  };
  const leaveParent = () => {
    draft.parent = null;
    board.draw();
    document.querySelector(".composer input").focus();
  };
  return h(
    "div.composer",
    { onkeydown },
    h(
      "header",
      null,
      h("h2", null, parent ? "New step of" : "New task"),
      parent && h("span.chip", null, h("span.name", { dir: "auto" }, parent.title)),
      parent && iconButton("close", "Make it a goal of its own", leaveParent),
    ),
    h("input.headline", { ...text("title", "Task title"), autofocus: true }),
    h("textarea", text("description", "Add a description…")),
    h("textarea", text("criteria", "Add criteria, one on each line…")),
    h(
      "div.small-fields",
      null,
      h(
        "select.field",
        { "aria-label": "Priority", value: typed.priority ?? "", onchange: (e) => set("priority", e.target.value) },
        h("option", { value: "" }, "Priority"),
        PRIORITIES.map((priority) => h("option", { value: priority }, sentence(priority))),
      ),
      SMALL_FIELDS.map((name) => h("label.field", { key: name }, icon(name), h("input", text(name)))),
      h(
        "button.field",
        { "aria-pressed": Boolean(typed.review), onclick: () => set("review", !typed.review) },
        icon("review"),
        "Needs review",
      ),
    ),
    draft.error && h("p.hint", { role: "alert" }, draft.error),
    h(
      "footer",
      null,
      h("span.quiet", null, h("kbd", null, "Shift Enter"), " saves and starts another"),
      h("button.action", { onclick: () => board.show(null) }, "Close"),
      h("button.action.main", { key: "save", onclick: () => save(board, draft, false) }, "Create task"),
    ),
  );
}
