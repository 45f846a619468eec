// What a person can do to a task. The server says which actions its status allows.

import { ACTIONS, finish, isMine, lossOf, release, start, update } from "../editing/writes.js";
import { clearComments, withComments } from "../review/comments.js";
import { hasChanges, openReview } from "../review/sheet.js";
import { h } from "../shared/dom.js";

const ANSWER = { label: "Answer", past: "Answered", main: true, needs: "Write the answer first." };
const NOTE = { label: "Add note", past: "Added a note to" };
const PROMPTS = { needs_input: "Your answer", review: "Feedback, needed to reject" };

/** The note field and the action buttons of a task. */
export function actions(board, task) {
  const toReview = hasChanges(board, task);
  const open = {
    key: "review",
    title: "Review (v)",
    class: toReview && "main",
    onclick: () => openReview(board, task.id),
  };
  const review = task.status === "review" && h("button.action", open, toReview ? "Review changes" : "Open review");
  if (!board.canAct) return review && h("div.only-review", null, review);
  const draft = board.draft(task.id);
  const asked = task.status === "needs_input";
  // Commits are approved in the review, where they can be seen.
  const offered = Object.keys(ACTIONS).filter(
    (name) => task.actions.includes(name) && !(toReview && name === "approve"),
  );
  const spec = (name) => (name === "resume" && asked ? ANSWER : (ACTIONS[name] ?? NOTE));
  const prompt = PROMPTS[task.status] ?? "A note or a reason";
  const change = (values) => {
    Object.assign(draft, { hint: null, confirm: null }, values);
    board.draw();
  };

  async function run(name) {
    const { needs, closes, past, label } = spec(name);
    const note = name === "reject" ? withComments(board, task.id, draft.note) : draft.note.trim();
    if (draft.sending || (!name && !note)) return;
    if (needs && !note) {
      change({ hint: needs });
      return document.querySelector(".actions textarea").focus();
    }
    const loss = lossOf(board, task);
    if (closes && loss && draft.confirm !== name)
      return change({ confirm: name, hint: `This ${loss}. Press ${label} again to go ahead.` });
    change({ sending: true });
    const done = await update(board, [task], () => ({ action: name, note }), `${past} ${task.id}`);
    if (done && name === "reject") clearComments(board, task.id);
    change({ sending: false, ...(done && { note: "" }) });
    // Keys do nothing while the focus is in the field.
    if (done && document.activeElement.matches(".actions textarea")) document.querySelector(".detail").focus();
  }

  async function markDone() {
    if (await finish(board, [task], draft.note.trim())) change({ note: "" });
  }

  const [ready, mine] = [task.status === "ready", isMine(board, task)];
  const ownWork = [
    (ready || mine) && h("button.action.main", { key: "done", onclick: markDone }, "Mark done"),
    ready && h("button.action", { key: "start", onclick: () => start(board, task) }, "Start"),
    mine && h("button.action", { key: "release", onclick: () => release(board, task) }, "Put back"),
  ];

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
    h("textarea.field", {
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
    h(
      "div.buttons",
      null,
      toReview && review,
      ownWork,
      offered.map(button),
      !toReview && review,
      draft.note.trim() && !asked && button(undefined),
    ),
    draft.hint && h("p.hint", { role: "alert" }, draft.hint),
  );
}
