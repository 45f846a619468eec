// The changed files of a review, each with its diff or a summary.

import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { counted, figure, sentence } from "../shared/words.js";
import { diffLines, visible } from "./diff.js";

const MODES = { 100644: "a plain file", 100755: "executable", 120000: "a symbolic link", 160000: "a submodule" };

/** How many lines were added and removed. */
export function lineCounts({ added, removed }) {
  return h(
    "span.line-counts",
    null,
    added > 0 && h("span.is-done", null, `+${figure(added)}`),
    removed > 0 && h("span.is-failed", null, `−${figure(removed)}`),
  );
}

export function changedFiles(board, review) {
  const { changes } = review;
  const { files, file_count: count } = changes;
  const anyOpen = files.some((file) => !file.folded);
  const foldAll = () => {
    for (const file of files) file.folded = anyOpen;
    board.draw();
  };
  return [
    h(
      "header",
      null,
      h("h3", null, `${counted(count, "file")} changed`),
      lineCounts(changes),
      h("span.gap"),
      count > 1 && h("button.plain", { onclick: foldAll }, anyOpen ? "Fold all" : "Unfold all"),
    ),
    !count && h("p.quiet", null, `Merging this work would change no file in ${changes.into}.`),
    files.map((file) => changedFile(board, review, file)),
    count > files.length &&
      h("p.summary", null, `Not listed: ${counted(count - files.length, "more file")}.`, command(changes)),
  ];
}

function changedFile(board, review, file) {
  const toggle = () => {
    file.folded = !file.folded;
    board.draw();
  };
  return h(
    "div.changed-file",
    { key: file.path },
    h(
      "button.file-head",
      { "aria-expanded": !file.folded, onclick: toggle },
      icon(file.folded ? "next" : "unfold"),
      h("code", null, file.old_path && [visible(file.old_path), " → "], visible(file.path)),
      file.status !== "changed" && h("span.chip", null, sentence(file.status)),
      modeChange(file),
      h("span.gap"),
      lineCounts(file),
    ),
    !file.folded && content(board, review, file),
  );
}

function modeChange({ modes: [before, after] }) {
  return after && after !== (before ?? "100644") && h("span.chip", null, `Now ${MODES[after] ?? after}`);
}

function content(board, review, file) {
  if (file.patch) return diffLines(board, review, file);
  const say = (...text) => h("p.summary", null, text);
  const change = (sides, show) =>
    sides
      .filter((side) => side != null)
      .map(show)
      .join(" → ");
  const [sizes, lines] = [change(file.sizes, size), counted(file.added + file.removed, "changed line")];
  if (file.summary === "binary") return say(`Binary file, ${sizes}.`);
  if (file.summary === "submodule") return say(`Submodule, ${change(file.objects, (id) => id.slice(0, 12))}.`);
  if (file.summary) return say(`Too large to show: ${lines}, ${sizes}.`, command(review.changes));
  if (!file.added && !file.removed) return say("No line changed.");
  async function load({ target }) {
    const head = target.closest(".changed-file").firstChild;
    const query = { id: review.task.id, version: review.task.version, file: file.key };
    Object.assign(file, await board.source.read("patch", query).catch((error) => ({ error })));
    board.draw();
    head.focus({ preventScroll: true });
  }
  return say(file.error?.message ?? `${lines}, ${sizes}.`, h("button.action", { onclick: load }, "Show the diff"));
}

function command({ base, commit }) {
  return h("code", null, `git diff ${base.slice(0, 12)} ${commit.slice(0, 12)}`);
}

function size(bytes) {
  if (bytes < 1000) return counted(bytes, "byte");
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
