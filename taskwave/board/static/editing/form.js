// A dialog that asks for a few texts before a write.

import { h } from "../shared/dom.js";

/** Whether a key press sends a form: Enter in a line, or Ctrl Enter anywhere. */
export function sends(event) {
  if (event.key !== "Enter" || event.isComposing) return false;
  return event.ctrlKey || event.metaKey || event.target.matches("input, [data-line]");
}

/**
 * Open a form. Each of `fields` has a `name` and a `label`, and may have `required` and a first `value`.
 * `run(values)` makes the write and returns whether it worked. Until it does, the form stays open with what was typed.
 */
export function ask(board, { name, text, fields, run }) {
  // The draft outlives the dialog, so that closing it by mistake loses nothing.
  const draft = board.draft(`form ${name}`);
  const values = (draft.values ??= {});
  for (const field of fields) values[field.name] ||= field.value ?? "";
  let [hint, sending] = [null, false];

  async function send() {
    const missing = fields.findIndex((field) => field.required && !values[field.name].trim());
    hint = missing >= 0 && `Fill in “${fields[missing].label}” first.`;
    board.draw();
    if (hint) return document.querySelectorAll(".form input")[missing].focus();
    if (sending) return;
    sending = true;
    if (await run(values)) {
      draft.values = null;
      board.show(null);
    }
    sending = false;
  }

  const input = (field) =>
    h(
      "label",
      { key: field.name },
      h("span", { dir: "auto" }, field.label, !field.required && h("span.quiet", null, " (optional)")),
      h("input.field", { value: values[field.name], oninput: (event) => (values[field.name] = event.target.value) }),
    );
  const onkeydown = (event) => {
    if (!sends(event)) return;
    event.preventDefault();
    send();
  };
  const draw = () =>
    h(
      "div.form",
      { onkeydown },
      h("h2", null, name),
      text && h("p.quiet", null, text),
      fields.map(input),
      hint && h("p.hint", { role: "alert" }, hint),
      h(
        "div.buttons",
        null,
        h("span.gap"),
        h("button.action", { onclick: () => board.show(null) }, "Back"),
        h("button.action.main", { key: "send", onclick: send }, name),
      ),
    );
  board.show({ name, draw });
}
