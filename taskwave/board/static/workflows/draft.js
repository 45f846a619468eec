// One workflow while it is edited. Its text is the only state: the drawing is made from it, and undo brings back a text.

import { GOAL, Outline } from "./document.js";
import { rowsOf } from "./shape.js";

const CHECK_AFTER_MS = 150;

export class Draft {
  chosen = GOAL;
  mistakes = [];
  showsText = false;
  typing = null; // { key, text } of the field that has the focus
  #past = [];
  #future = [];
  #lastKey = null;
  #timer = null;

  /** `file` is the server's { name, path, text, revision }. A workflow that was never saved has no revision. */
  constructor(board, file) {
    Object.assign(this, { board, file });
    this.#show(file.text);
  }

  get unsaved() {
    return !this.file.revision || this.text !== this.file.text;
  }

  get step() {
    return this.outline.step(this.chosen) ?? this.outline.steps[0];
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  #show(text) {
    this.text = text;
    this.outline = new Outline(text);
    this.rows = rowsOf(this.outline);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.check(), CHECK_AFTER_MS);
  }

  /** Ask the server for the mistakes, and find the step and the field of each. */
  async check() {
    const { text, outline, board } = this;
    const { mistakes } = await board.source.files.send("check", { text }).catch(() => ({}));
    if (!mistakes || text !== this.text) return;
    this.mistakes = mistakes.map((mistake) => {
      const step = outline.stepAt(mistake.line);
      const field = step && outline.fieldAt(step, mistake.line);
      return { ...mistake, id: step?.id, field, text: inDrawingWords(outline, mistake.text) };
    });
    board.draw();
  }

  /** Replace the text. Changes in a row with the same `key`, such as the letters of a word, are undone together. */
  write(text, key = null) {
    if (text !== this.text) {
      if (!key || key !== this.#lastKey) this.#past.push({ text: this.text, chosen: this.chosen });
      this.#future = [];
      this.#lastKey = key;
      this.#show(text);
    }
    this.board.draw();
  }

  /** Run `change` on the outline. If it returns a step's node, that step is chosen. */
  edit(change, key) {
    const { outline } = this;
    let node, text;
    try {
      node = change(outline);
      text = outline.written();
    } catch (error) {
      // Such as the removal of a step whose anchor another step uses.
      this.#show(this.text);
      return this.board.say({ text: `That cannot be done here, so edit the YAML. ${error.message}`, failed: true });
    }
    const id = node && outline.idAfterEdits(node);
    // Ids are places in the outline, so what was known by id is out of date once steps have moved.
    if (!key) this.#forgetIds();
    this.write(text, key);
    if (this.outline === outline) this.#show(text);
    this.chosen = id ?? this.chosen;
    this.board.draw();
  }

  undo() {
    this.#travel(this.#past, this.#future);
  }

  redo() {
    this.#travel(this.#future, this.#past);
  }

  #travel(from, to) {
    if (!from.length) return;
    to.push({ text: this.text, chosen: this.chosen });
    const { text, chosen } = from.pop();
    this.chosen = chosen;
    this.#forgetIds();
    this.#show(text);
    this.board.draw();
  }

  #forgetIds() {
    this.typing = this.#lastKey = this.board.arrow = null;
    this.board.selection.ids.clear();
  }
}

/** The server names fields and steps as the file does. Name them as the drawing does. */
function inDrawingWords(outline, text) {
  const keys = outline.steps.map((step) => outline.textOf(step, "key").trim());
  // The server calls the steps that have no key step-1, step-2 and so on.
  for (let [at, n] = [1, 1]; at < keys.length; at++) {
    while (keys.includes(`step-${n}`)) n++;
    keys[at] ||= `step-${n}`;
  }
  const named = (key) => (keys.includes(key) ? `step ${outline.steps[keys.indexOf(key)].id}` : key);
  return text
    .replace(/^when /, "the condition ")
    .replace(/(?<=each waiting on the next: ).*?(?=\. )/, (path) => path.split(" -> ").map(named).join(" -> "));
}
