// A dialog that asks for a few texts before a write.

import { h } from "../shared/dom.js";

/** Whether a key press sends a form: Enter in a line, or Ctrl Enter anywhere. */
export function sends(event) {
  if (event.key !== "Enter" || event.isComposing) return false;
  return event.ctrlKey || event.metaKey || event.target.matches("input, [data-line]");
}

/** A list to choose from. Each of `options` is [value, label]. */
export function select(props, value, options) {
  return h(
    "select.field",
    { ...props, value },
    options.map(([each, label]) => h("option", { value: each }, label)),
  );
}

/**
 * Open a form. Each of `fields` has a `name` and a `label`, and may have `required`, a first `value`,
 * a line `about` it, and a list of `choices`.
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
    if (hint) return document.querySelectorAll(".form .field")[missing].focus();
    if (sending) return;
    sending = true;
    if (await run(values)) {
      draft.values = null;
      board.show(null);
    }
    sending = false;
  }

  function control({ name: key, choices, required }) {
    const oninput = (event) => (values[key] = event.target.value);
    if (!choices) return h("input.field", { value: values[key], oninput });
    const options = [...(required ? [""] : []), ...choices].map((choice) => [choice, choice]);
    return select({ oninput }, values[key], options);
  }

  const input = (field) =>
    h(
      "label",
      { key: field.name },
      h("span", { dir: "auto" }, field.label, !field.required && h("span.quiet", null, " (optional)")),
      field.about && h("span.quiet", { dir: "auto" }, field.about),
      control(field),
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
