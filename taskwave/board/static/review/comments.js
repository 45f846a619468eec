// Comments on lines of a diff. They wait in the task's draft until they are sent in a note.
//
// A spot is { path, line, removed, code }. A comment is a spot with its `text`.

import { h } from "../shared/dom.js";
import { iconButton } from "../shared/parts.js";

const QUOTED_CHARS = 200;
const PAUSE_MS = 300;

// The line's code is part of the key, so a comment never shows on another line after the work has changed.
const keyOf = ({ path, line, removed, code }) => JSON.stringify([path, line, removed, code]);
const where = ({ path, line, removed }) => `${path}:${line}${removed ? " (removed line)" : ""}`;
const kept = (board, id) => (board.draft(id).comments ??= new Map());

/** The comments that were written for a task. */
export function commentsOf(board, id) {
  return [...kept(board, id).values()].filter((comment) => comment.text.trim());
}

/** What was typed for a task, followed by its comments. Each names its line and quotes it. */
export function withComments(board, id, typed = "") {
  const written = ({ code, text, ...spot }) =>
    [`${asCode(where(spot))}: ${text.trim()}`, code.trim() && `> ${asCode(code.trim().slice(0, QUOTED_CHARS))}`]
      .filter(Boolean)
      .join("\n");
  return [typed.trim(), ...commentsOf(board, id).map(written)].filter(Boolean).join("\n\n");
}

/** Forget a task's comments, once they are sent. */
export function clearComments(board, id) {
  kept(board, id).clear();
}

/** Markdown that shows the text as it is. */
function asCode(text) {
  const ticks = "`".repeat(Math.max(0, ...(text.match(/`+/g) ?? []).map((run) => run.length)) + 1);
  const gap = ticks.length > 1 ? " " : "";
  return `${ticks}${gap}${text.replace(/[\r\n]/g, " ")}${gap}${ticks}`;
}

export function startComment(board, { task }, spot) {
  const [comments, key] = [kept(board, task.id), keyOf(spot)];
  if (!comments.has(key)) comments.set(key, { ...spot, text: "" });
  board.draw();
  document.querySelector(`.lines [data-spot="${CSS.escape(key)}"]`).focus();
}

/** The box of the comment on a line, if there is one. */
export function commentOn(board, review, spot) {
  const [comments, key] = [kept(board, review.task.id), keyOf(spot)];
  if (!comments.has(key)) return null;
  const comment = comments.get(key);
  const leave = ({ target }, drop) => {
    target.closest(".comment").previousElementSibling.querySelector(".gutter").focus();
    if (drop) comments.delete(key);
    board.draw();
  };
  const onkeydown = (event) => {
    if (event.key !== "Escape" && !(event.key === "Enter" && (event.ctrlKey || event.metaKey))) return;
    event.preventDefault();
    leave(event, !comment.text.trim());
  };
  const oninput = (event) => {
    comment.text = event.target.value;
    review.hint = null;
    // A long diff is slow to draw, so the page waits for a pause in the typing.
    clearTimeout(review.timer);
    review.timer = setTimeout(() => board.draw(), PAUSE_MS);
  };
  const props = { "data-spot": key, "aria-label": `Comment on ${where(spot)}`, placeholder: "What must change here?" };
  return h(
    "div.comment",
    { key },
    h("textarea.field", { ...props, dir: "auto", value: comment.text, oninput, onkeydown }),
    iconButton("close", "Delete the comment", (event) => leave(event, true)),
  );
}

/** Every comment in one list, also those whose line is folded or gone. */
export function commentList(board, id) {
  const remove = (comment) => {
    kept(board, id).delete(keyOf(comment));
    board.draw();
  };
  return commentsOf(board, id).map((comment) =>
    h(
      "div.listed-comment",
      { key: keyOf(comment) },
      h("div", null, h("code.quiet", null, where(comment)), h("p", { dir: "auto" }, comment.text)),
      iconButton("close", `Delete the comment on ${where(comment)}`, () => remove(comment)),
    ),
  );
}
