// The fields of the chosen step, or of the goal with its parameters.

import { ask, select } from "../editing/form.js";
import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { iconButton } from "../shared/parts.js";
import { PRIORITIES, capitalized, sentence } from "../shared/words.js";
import { addAfter, addBranch, addInside, chooseDependency, focusCard, move, remove, titleOf } from "./commands.js";

const MODES = {
  steps: "In order",
  all: "In parallel, and join on all",
  any: "In parallel, and join on any",
};
// `list` is what separates the items of a list. `only` limits a field to the "goal" or to a "step".
const FIELDS = {
  title: { label: "Title" },
  summary: { label: "Summary", only: "goal", placeholder: "One line for the list of workflows" },
  description: { label: "Description", long: true },
  when: { label: "Condition", only: "step", placeholder: 'Such as severity == "critical"', code: true },
  assignee: { label: "Assignee", half: true },
  estimate: { label: "Estimate", half: true, placeholder: "Minutes" },
  priority: { label: "Priority", half: true, choices: named(PRIORITIES) },
  review: { label: "Needs approval", half: true, choices: { true: "Yes", false: "No" } },
  criteria: { label: "Criteria", long: true, list: "\n", placeholder: "One on each line" },
  tags: { label: "Tags", list: ", " },
};
const SETTINGS = {
  type: { label: "Type", half: true, choices: named(["text", "number", "boolean"]) },
  default: { label: "Default", half: true },
  choices: { label: "Choices", list: ", ", placeholder: "Any value" },
  description: { label: "Help text" },
};

function named(values) {
  return Object.fromEntries(values.map((value) => [value, sentence(value)]));
}

export function inspector(board, draft) {
  const { step, outline } = draft;
  const kind = step.parent ? "step" : "goal";
  const mistakes = draft.mistakes.filter((mistake) => mistake.id === step.id);
  const fields = Object.entries(FIELDS).filter(([, { only }]) => (only ?? kind) === kind);
  const field = ([name, spec]) =>
    control(board, draft, {
      ...spec,
      name,
      key: `${step.id} ${name}`,
      value: outline.value(step, name),
      mistakes: mistakes.filter((mistake) => mistake.field === name),
      write: (value) => outline.set(step, name, value ?? (name === "title" ? "" : undefined)),
    });
  const onkeydown = (event) => {
    if (event.key !== "Escape" && !(event.key === "Enter" && event.target.matches("input"))) return;
    if (event.isComposing) return;
    event.preventDefault();
    focusCard(step.id);
  };
  return h(
    "aside.inspector",
    { "aria-label": "Fields", tabindex: 0, onkeydown },
    h("header", null, h("h3", null, step.parent ? `Step ${step.id}` : "Goal"), h("span.gap"), tools(board, draft)),
    mistakes.filter((mistake) => !fields.some(([name]) => name === mistake.field)).map(mistakeLine),
    board.canAct && adding(draft),
    h("div.fields", null, field(fields[0]), step.children.length > 0 && mode(board, draft), fields.slice(1).map(field)),
    step.parent ? dependencies(board, draft) : parameters(board, draft),
  );
}

export function mistakeLine({ text }) {
  return h("p.hint", { role: "alert" }, capitalized(text));
}

function tools(board, draft) {
  const { step } = draft;
  return (
    board.canAct &&
    step.parent && [
      iconButton("fold", "Move earlier (Alt ↑)", () => move(draft, step, -1)),
      iconButton("unfold", "Move later (Alt ↓)", () => move(draft, step, 1)),
      iconButton("bin", "Remove the step (Delete)", () => remove(draft, [step])),
    ]
  );
}

function adding(draft) {
  const { step } = draft;
  const button = (label, title, run) =>
    h("button.action", { key: label, title, onclick: () => run(draft, step) }, icon("plus"), label);
  if (!step.parent) return h("div.buttons", null, button("Step", "Add a last step (c)", addInside));
  return h(
    "div.buttons",
    null,
    button("Next step", "Add a step after this one (c)", addAfter),
    button("Branch", "Add a step that runs at the same time (b)", addBranch),
    button("Step inside", "Add a step inside this one (Shift C)", addInside),
  );
}

function mode(board, draft) {
  const { step, outline } = draft;
  const write = (value) => outline.setMode(step, value);
  const spec = { label: "Its steps run", key: `${step.id} mode`, choices: MODES, required: true };
  return control(board, draft, { ...spec, value: outline.mode(step), write });
}

/** A labelled field. `write(value)` changes the outline, and gets undefined for an empty field. */
function control(board, draft, { key, name, label, value, write, mistakes = [], ...spec }) {
  const stored = [value ?? []].flat().map((each) => (typeof each === "string" ? each : JSON.stringify(each)));
  // What is being typed is shown as it is, or else a comma at the end of a list would vanish.
  const text = draft.typing?.key === key ? draft.typing.text : stored.join(spec.list ?? "");
  const oninput = ({ target }) => {
    const items = spec.list && target.value.split(spec.list.trim() || "\n").map((item) => item.trim());
    const given = items?.filter(Boolean) ?? target.value;
    draft.typing = { key, text: target.value };
    draft.edit(() => void write(given.length ? given : undefined), key);
  };
  const props = { name, "aria-invalid": mistakes.length > 0, oninput, onblur: () => (draft.typing = null) };
  return h(
    "div",
    { key, class: [spec.half && "half", spec.code && "code"] },
    board.canAct
      ? h("label", null, h("span", null, label), input(text, props, spec))
      : [h("span", null, label), h("p", { dir: "auto" }, spec.choices?.[text] ?? (text || "–"))],
    mistakes.map(mistakeLine),
  );
}

function input(text, props, { choices, required, long, placeholder }) {
  if (!choices) {
    const tag = long || text.includes("\n") ? "textarea.field" : "input.field";
    return h(tag, { ...props, value: text, placeholder, dir: "auto", autocomplete: "off" });
  }
  // The file may have a value that is no choice, such as "{{ severity }}".
  const other = text && !Object.hasOwn(choices, text) && [text, text];
  return select(props, text, [!required && ["", "Default"], ...Object.entries(choices), other].filter(Boolean));
}

function dependencies(board, draft) {
  const { step, outline } = draft;
  const line = (key) => {
    const needed = outline.steps.find((other) => outline.textOf(other, "key").trim() === key);
    const title = needed ? titleOf(draft, needed) : key;
    const drop = () => draft.edit(() => outline.removeDependency(step, key));
    return h(
      "li",
      { key },
      h("span.name", { dir: "auto" }, title),
      board.canAct && iconButton("close", `Do not wait for ${title}`, drop),
    );
  };
  const add = board.canAct && iconButton("plus", "Wait for another step", () => chooseDependency(board, draft, step));
  return [
    h("header", null, h("h3", null, "Also waits for"), h("span.gap"), add),
    h("ul.waits", null, outline.names(step, "depends_on").map(line)),
  ];
}

function parameters(board, draft) {
  const { outline } = draft;
  const declare = (values) => {
    const name = values.name.trim().replace(/\s+/g, "_");
    const isNew = !draft.outline.parameters.some(([other]) => other === name);
    if (isNew) draft.edit((now) => now.setParameter(name, "type", "text"));
    return true;
  };
  const add = () =>
    ask(board, { name: "Add parameter", fields: [{ name: "name", label: "Name", required: true }], run: declare });
  return [
    h(
      "header",
      null,
      h("h3", null, "Parameters"),
      h("span.gap"),
      board.canAct && iconButton("plus", "Add parameter", add),
    ),
    h("p.quiet", null, "Write ", h("code", null, "{{ name }}"), " in a field, or the name alone in a condition."),
    outline.parameters.map(([name, settings]) => parameter(board, draft, name, settings)),
  ];
}

function parameter(board, draft, name, settings) {
  const { outline } = draft;
  const required = settings.default == null;
  const field = ([setting, spec]) =>
    control(board, draft, {
      ...spec,
      key: `parameter ${name} ${setting}`,
      value: settings[setting],
      write: (value) => outline.setParameter(name, setting, value),
    });
  const toggle = () => draft.edit(() => outline.setParameter(name, "default", required ? "" : undefined));
  const box = { role: "switch", "aria-checked": required, onclick: toggle };
  return h(
    "div.parameter",
    { key: name, role: "group", "aria-label": `Parameter ${name}` },
    h(
      "header",
      null,
      h("code.name", null, name),
      h("span.gap"),
      board.canAct ? h("button.switch", box, "Required") : required && h("span.quiet", null, "Required"),
      board.canAct && iconButton("bin", `Remove ${name}`, () => draft.edit(() => outline.removeParameter(name))),
    ),
    h("div.fields", null, Object.entries(SETTINGS).map(field)),
  );
}
