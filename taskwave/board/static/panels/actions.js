// What a person can do to a task. The server says which actions its status allows.

import { h } from "../shared/dom.js";

const ACTIONS = {
  approve: { label: "Approve", past: "Approved", main: true },
  resume: { label: "Resume", past: "Resumed", main: true },
  retry: { label: "Retry", past: "Retried", main: true },
  reopen: { label: "Reopen", past: "Reopened" },
  reject: { label: "Reject", past: "Rejected", needs: "Say what must change, then reject." },
  // Pause and cancel send no version, so they work even if an agent has changed the task since it was read.
  pause: { label: "Pause", past: "Paused", anyVersion: true },
  skip: { label: "Skip", past: "Skipped", closes: true },
  cancel: { label: "Cancel task", past: "Cancelled", closes: true, anyVersion: true },
};
const ANSWER = { label: "Answer", past: "Answered", main: true, needs: "Write the answer first." };
const NOTE = { label: "Add note", past: "Added a note to", anyVersion: true };
const PROMPTS = { needs_input: "Your answer", review: "Feedback, needed to reject" };

/** The note field and the action buttons of a task. */
export function actions(board, task) {
  const draft = board.draft(task.id);
  const asked = task.status === "needs_input";
  const offered = Object.keys(ACTIONS).filter((name) => task.actions.includes(name));
  const spec = (name) => (name === "resume" && asked ? ANSWER : (ACTIONS[name] ?? NOTE));
  const prompt = PROMPTS[task.status] ?? "A note or a reason";
  const change = (values) => {
    Object.assign(draft, { hint: null, confirm: null }, values);
    board.draw();
  };

  async function run(name) {
    const { needs, closes, anyVersion, past, label } = spec(name);
    const note = draft.note.trim();
    if (draft.sending || (!name && !note)) return;
    if (needs && !note) {
      change({ hint: needs });
      return document.querySelector(".actions textarea").focus();
    }
    const loss = task.open_children
      ? "closes every open step under it"
      : task.status === "active" && "ends the agent's claim";
    if (closes && loss && draft.confirm !== name)
      return change({ confirm: name, hint: `This ${loss}. Press ${label} again to go ahead.` });
    change({ sending: true });
    const version = anyVersion ? undefined : task.version;
    const done = await board.act("update_task", { id: task.id, action: name, note, version }, `${past} ${task.id}`);
    change({ sending: false, ...(done && { note: "" }) });
  }

  const button = (name) =>
    h(
      "button.action",
      {
        key: name ?? "note",
        class: [spec(name).main && "main", draft.confirm === name && "grave"],
        "aria-disabled": Boolean(draft.sending),
        onclick: () => run(name),
      },
      spec(name).label,
    );
  return h(
    "div.actions",
    null,
    h("textarea", {
      rows: asked ? 3 : 1,
      dir: "auto",
      placeholder: prompt,
      "aria-label": prompt,
      value: draft.note,
      oninput: (event) => change({ note: event.target.value }),
      onkeydown: (event) => {
        if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) run(asked ? "resume" : undefined);
      },
    }),
    h("div.buttons", null, offered.map(button), draft.note.trim() && !asked && button(undefined)),
    draft.hint && h("p.hint", { role: "alert" }, draft.hint),
  );
}
