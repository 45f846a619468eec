// One file's patch, as coloured lines that take comments.

import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { diffWordsWithSpace, parsePatch } from "../vendor/diff.js";
import { commentOn, startComment } from "./comments.js";

const KINDS = { "+": "added", "-": "removed", " ": "same" };
// Words are compared only in short lines that stayed much the same. In others, the marks would be noise.
const WORDS = { chars: 400, edits: 12, kept: 0.4 };
// Control characters, and those that hide or reorder text, could make code look like other code.
const UNSEEN = /([\0-\x08\x0a-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u2069\ufeff])/;

/** Text with every character that could mislead written out. */
export function visible(text) {
  const code = (sign) => `U+${sign.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`;
  return text.split(UNSEEN).map((part, n) => (n % 2 ? h("span.odd-sign", null, code(part)) : part));
}

/** Read a patch into rows. A row has a `kind` and `text`, and its line numbers `before` and `after` the change. */
function rowsOf(patch) {
  const headings = patch.split("\n").filter((line) => line.startsWith("@@"));
  return parsePatch(patch)[0].hunks.flatMap((hunk, n) => {
    let [before, after] = [hunk.oldStart, hunk.newStart];
    const rows = hunk.lines.map((line) => {
      const kind = KINDS[line[0] ?? " "];
      if (!kind) return { kind: "heading", text: "No line break at the end of the file" };
      const numbers = { before: kind !== "added" && before++, after: kind !== "removed" && after++ };
      return { kind, sign: line[0], text: line.slice(1).replace(/\r$/, ""), ...numbers };
    });
    markWords(rows);
    return [{ kind: "heading", text: headings[n] }, ...rows];
  });
}

/** Where some lines were replaced by as many others, give each row `parts` that say which words changed. */
function markWords(rows) {
  const signs = rows.map((row) => row.sign ?? " ").join("");
  for (const { index, 1: removed, 2: added } of signs.matchAll(/(-+)(\+*)/g)) {
    if (removed.length !== added.length) continue;
    for (let n = index; n < index + removed.length; n++) {
      const [old, now] = [rows[n], rows[n + removed.length]];
      const longest = Math.max(old.text.length, now.text.length);
      const parts = longest <= WORDS.chars && diffWordsWithSpace(old.text, now.text, { maxEditLength: WORDS.edits });
      const kept = (parts || []).filter((part) => !part.added && !part.removed);
      if (!parts || kept.map((part) => part.value).join("").length < WORDS.kept * longest) continue;
      old.parts = parts.filter((part) => !part.added);
      now.parts = parts.filter((part) => !part.removed);
    }
  }
}

/** The lines of a file's patch. They are one Tab stop, and the up and down arrows move among them. */
export function diffLines(board, review, file) {
  file.rows ??= rowsOf(file.patch);
  const first = file.rows.find((row) => ["added", "removed"].includes(row.kind));
  return h(
    "div.lines",
    { onkeydown: moveAmongLines },
    file.rows.map((row) => {
      if (row.kind === "heading") return h("div.hunk", null, h("code", null, visible(row.text)));
      const spot = { path: file.path, line: row.after || row.before, removed: !row.after, code: row.text };
      return [line(board, review, row, spot, row === first), commentOn(board, review, spot)];
    }),
  );
}

function line(board, review, row, spot, isStop) {
  const word = (part) => (part.added || part.removed ? h("mark", null, visible(part.value)) : visible(part.value));
  const numbers = [h("span", null, row.before), h("span", null, row.after)];
  const props = {
    "aria-label": `Comment on ${spot.removed ? "removed " : ""}line ${spot.line}`,
    tabindex: isStop ? 0 : -1,
    onclick: () => startComment(board, review, spot),
  };
  return h(
    "div.line",
    { class: row.kind },
    board.canAct ? h("button.gutter", props, numbers, icon("plus")) : h("span.gutter", null, numbers),
    h("span.sign", null, row.sign),
    h("code", null, row.parts?.map(word) ?? visible(row.text)),
  );
}

function moveAmongLines(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step || !event.target.matches(".gutter")) return;
  event.preventDefault();
  const all = [...document.querySelectorAll(".review .gutter")];
  all[all.indexOf(event.target) + step]?.focus();
}
