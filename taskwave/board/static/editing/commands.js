// What can be done to one task or to many. The keys, the selection's bar and the detail panel all use this list.

import { person, priorityMark, tagChip } from "../shared/chips.js";
import { statusIcon } from "../shared/parts.js";
import { narrowed, pick } from "../shared/picker.js";
import { PRIORITIES, sentence } from "../shared/words.js";
import { COLUMNS, move } from "./moves.js";
import { ACTIONS, apply, finish, isMine, named, release, setting, start, update } from "./writes.js";

const DATES = ["today", "tomorrow", "friday", "in 1 week"];
const LINKS = { depends_on: "Depends on", informed_by: "Informed by", related: "Related" };

/** Each command has a key, a label, an icon and `run(board, tasks)`. */
export const COMMANDS = [
  { key: "d", label: "Mark done", icon: "tick", run: markDone },
  { key: "s", label: "Status", icon: "ready", run: chooseStatus },
  { key: "p", label: "Priority", icon: "high", run: choosePriority },
  { key: "a", label: "Assignee", icon: "assignee", run: chooseAssignee },
  { key: "#", label: "Tags", icon: "tags", run: chooseTag },
  { key: "D", label: "Due", icon: "due", run: chooseDue },
  { key: "P", label: "Parent", icon: "graph", run: chooseParent },
  { key: "b", label: "Depends on", icon: "link", run: (board, tasks) => chooseLink(board, tasks, "depends_on") },
];

function about(tasks) {
  return tasks.length === 1 ? `${tasks[0].id} ${tasks[0].title}` : named(tasks);
}

/** Open a picker over `items(text)`, which is narrowed by what is typed. */
function choose(board, tasks, name, items) {
  pick(board, { name, about: about(tasks), find: async (text) => ({ items: narrowed(await items(text), text) }) });
}

function setter(board, tasks, name, value) {
  return () =>
    update(
      board,
      tasks,
      () => setting(name, value),
      `Changed the ${name === "due" ? "due date" : name} of ${named(tasks)}`,
    );
}

/** Return a function that lists the names in use for a filter, and the typed one if it is new. */
function namesInUse(board, filter) {
  // If this fails, a name can still be typed.
  const page = board.source.read("choices", {}).catch(() => ({ filters: [] }));
  return async (text) => {
    const { values = [] } = (await page).filters.find((each) => each.name === filter) ?? {};
    return [...new Set([...values.map((each) => each.value), text])].filter(Boolean);
  };
}

function markDone(board, tasks) {
  const [task] = tasks;
  const why = tasks.length === 1 && task.status === "active" && move(board, task, "closed").why;
  return why ? board.say({ text: why, failed: true }) : finish(board, tasks);
}

function chooseStatus(board, tasks) {
  const offer = (label, status, allows, run) => {
    const able = tasks.filter(allows);
    const detail = able.length < tasks.length && `${able.length} of the ${tasks.length} allow this`;
    return able.length ? { label, lead: statusIcon({ status }), detail, run: () => run(able) } : [];
  };
  const one = tasks.length === 1;
  const ready = (task) => task.status === "ready";
  const mine = (task) => one && isMine(board, task);
  const asks = (task) => one && task.status === "needs_input";
  const items = [
    offer("Mark done", "done", (task) => ready(task) || mine(task), finish.bind(null, board)),
    offer("Start", "active", (task) => one && ready(task), start.bind(null, board, tasks[0])),
    offer("Put back", "ready", mine, () => release(board, tasks[0])),
    offer("Answer", "needs_input", asks, () => board.open(tasks[0].id)),
    ...Object.entries(ACTIONS).map(([action, { label, icon }]) => {
      // A question is answered in its own panel, where it can be read.
      const answers = (task) => action === "resume" && task.status === "needs_input";
      const allows = (task) => board.plan.actions[task.status].includes(action) && !answers(task);
      return offer(label, icon, allows, (able) => apply(board, able, action));
    }),
  ];
  choose(board, tasks, "Change status", () => items.flat());
}

/** Choose a kanban column. This is the keyboard's way to drag a card. */
export function chooseColumn(board, task) {
  const items = Object.entries(COLUMNS).flatMap(([key, { name, icon }]) => {
    const found = move(board, task, key);
    return found ? { ...found, label: name, detail: found.label, lead: statusIcon({ status: icon }) } : [];
  });
  choose(board, [task], "Move to column", () => items);
}

export function choosePriority(board, tasks) {
  choose(board, tasks, "Set priority", () => [
    ...PRIORITIES.map((priority) => ({
      label: sentence(priority),
      lead: priorityMark(priority),
      checked: tasks.every((task) => task.priority === priority),
      run: setter(board, tasks, "priority", priority),
    })),
    { label: "Same as its parent", run: setter(board, tasks, "priority", null) },
  ]);
}

function chooseAssignee(board, tasks) {
  const names = namesInUse(board, "assignee");
  choose(board, tasks, "Assign to", async (text) => [
    ...(await names(text)).map((name) => ({
      label: name,
      lead: person(name),
      checked: tasks.every((task) => task.assignee === name),
      run: setter(board, tasks, "assignee", name),
    })),
    { label: "Nobody (clear)", run: setter(board, tasks, "assignee", null) },
  ]);
}

/** A tag that all the tasks have is removed. Any other is added. */
function chooseTag(board, tasks) {
  const names = namesInUse(board, "tag");
  const item = (tag) => {
    const checked = tasks.every((task) => task.tags?.includes(tag));
    const toggled = ({ tags = [] }) => (checked ? tags.filter((other) => other !== tag) : [...new Set([...tags, tag])]);
    const success = checked ? `Removed ${tag} from ${named(tasks)}` : `Tagged ${named(tasks)} with ${tag}`;
    const run = () => update(board, tasks, (task) => setting("tags", toggled(task)), success);
    return { label: tag, lead: tagChip(tag), checked, run };
  };
  choose(board, tasks, "Add or remove a tag", async (text) => (await names(text)).map(item));
}

function chooseDue(board, tasks) {
  choose(board, tasks, "Due on, such as 2027-01-31", (text) => {
    const offered = [
      ...DATES.map((date) => ({ label: sentence(date), run: setter(board, tasks, "due", date) })),
      { label: "No due date", run: setter(board, tasks, "due", null) },
    ];
    return narrowed(offered, text).length ? offered : [{ label: text, run: setter(board, tasks, "due", text) }];
  });
}

/** A task as a picker's item. */
export function taskItem(task, run) {
  return { label: task.title, lead: statusIcon(task), detail: task.parent?.title, id: task.id, run };
}

/** Search for another task. Before anything is typed, the tasks in the view are offered, after the items `first`. */
function chooseTask(board, tasks, name, item, first = []) {
  const other = ({ id }) => tasks.every((task) => task.id !== id);
  async function find(text) {
    const found = text ? ((await board.source.read("search", { text })).tasks ?? []) : [...board.cards.values()];
    return { items: [...(text ? [] : first), ...found.filter(other).map(item)] };
  }
  pick(board, { name, about: about(tasks), find });
}

export function chooseParent(board, tasks) {
  const none = { label: "No parent", run: setter(board, tasks, "parent", null) };
  chooseTask(board, tasks, "Move under", (task) => taskItem(task, setter(board, tasks, "parent", task.id)), [none]);
}

/** Add a link of the kind `name`. Only dependencies can be added to cards, which do not list their other links. */
export function chooseLink(board, tasks, name) {
  const item = (other) => {
    const changes = (task) =>
      name === "depends_on" ? { add_depends_on: [other.id] } : { [name]: [...(task[name] ?? []), other.id] };
    const verb = name === "depends_on" ? `now ${tasks.length === 1 ? "waits" : "wait"} for` : "now links to";
    return taskItem(other, () => update(board, tasks, changes, `${named(tasks)} ${verb} ${other.id}`));
  };
  chooseTask(board, tasks, LINKS[name], item);
}
