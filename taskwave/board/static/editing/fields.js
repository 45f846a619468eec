// The fields that are edited as text: how each is shown, written out for editing, and read back.

import { dueChip, person, tagChip } from "../shared/chips.js";
import { h } from "../shared/dom.js";
import { markdown } from "../shared/markdown.js";
import { duration, sentence } from "../shared/words.js";

const tidied = (parts) => parts.map((part) => part.trim()).filter(Boolean);

// An item that holds a comma is written in double quotes.
const LIST = {
  write: (items) => items.map((item) => (item.includes(",") ? `"${item}"` : item)).join(", "),
  read: (text) => tidied([...text.matchAll(/\s*"([^"]*,[^"]*)"|[^,]+/g)].map((found) => found[1] ?? found[0])),
};
const LINES = { lines: true, write: (items) => items.join("\n"), read: (text) => tidied(text.split("\n")) };
const DATE = { hint: "2027-01-31, tomorrow or friday" };

/** Read "90", "45m", "1.5h" or "2h 30m" as minutes. */
function minutes(text) {
  const found = /^(?:(\d*\.?\d+)\s*h[a-z]*)?\s*(?:(\d*\.?\d+)\s*(?:m|min|mins|minutes?)?)?$/i.exec(text);
  if (!found) throw new Error("Write a time such as 45m, 2h or 1h 30m.");
  return 60 * Number(found[1] ?? 0) + Number(found[2] ?? 0);
}

function json(text) {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('Write a JSON object, such as {"ticket": "ABC-1"}.');
  }
}

/** Show a field's items as lines of code. */
export function codeLines(items) {
  return items.map((item) => h("code", null, item));
}

/**
 * Each field has a `label`, and may have:
 *   lines              it takes several lines
 *   hint               an example, shown while it is empty
 *   write(value)       the value as text to edit
 *   read(text)         the value for the tool. It may throw an Error that says what to type
 *   show(value, task)  the value as elements
 */
export const FIELDS = {
  title: { label: "Title" },
  description: { label: "Description", lines: true, hint: "Markdown works here", show: markdown },
  criteria: {
    ...LINES,
    label: "Criteria",
    hint: "What must be true when it is done, one on each line",
    write: (criteria) => criteria.map((criterion) => criterion.text).join("\n"),
  },
  assignee: { label: "Assignee", show: person },
  tags: { ...LIST, label: "Tags", hint: "ui, docs", show: (tags) => tags.map(tagChip) },
  due: { ...DATE, label: "Due date", show: (_, task) => dueChip(task) },
  estimate: { label: "Estimate", hint: "45m or 2h", write: duration, read: minutes, show: duration },
  points: { label: "Points" },
  not_before: { ...DATE, label: "Not before" },
  repeat: { label: "Repeat", hint: "weekly, or every 2 days" },
  max_attempts: { label: "Attempts allowed" },
  budget: { label: "Budget" },
  files: { ...LINES, label: "Files", hint: "One path or glob on each line", show: codeLines },
  metadata: {
    label: "Metadata",
    lines: true,
    write: (value) => JSON.stringify(value, null, 1),
    read: json,
    show: (value) => codeLines([JSON.stringify(value, null, 1)]),
  },
};

/** The name of any field of a task, as people read it. */
export function labelOf(name) {
  return FIELDS[name]?.label ?? sentence(name);
}

/** A task's field as text to edit. */
export function textOf(task, name) {
  return task[name] == null ? "" : (FIELDS[name].write ?? String)(task[name]);
}

/** The value that typed text stands for, or null if it is blank. */
export function valueOf(name, text) {
  return text.trim() ? (FIELDS[name].read ?? String)(text.trim()) : null;
}
