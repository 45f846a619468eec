// A task's links to other tasks, in the detail panel.

import { chooseLink } from "../editing/commands.js";
import { compose } from "../editing/composer.js";
import { removeDependency, setting, update } from "../editing/writes.js";
import { h } from "../shared/dom.js";
import { iconButton, section, taskLink } from "../shared/parts.js";
import { figure } from "../shared/words.js";

// `field` holds the ids of the links that can be edited. A `usual` kind is offered even when it has no link.
const KINDS = {
  needs: { title: "Depends on", field: "depends_on", add: "Add a dependency", usual: true },
  steps: { title: "Steps", add: "Add a step", usual: true },
  unblocks: { title: "Unblocks" },
  informed_by: { title: "Informed by", field: "informed_by", add: "Add a task that informs this one" },
  related: { title: "Related", field: "related", add: "Add a related task" },
};

export function relatives(board, task) {
  return Object.entries(KINDS).map(([name, { title, field, add, usual }]) => {
    const { count = 0, tasks = [] } = task.relatives?.[name] ?? {};
    const canAdd = board.canAct && add;
    if (!count && !(canAdd && (usual || board.draft("properties").all))) return null;
    const onAdd = () => (field ? chooseLink(board, [task], field) : compose(board, task));
    const lines = [
      tasks.map((other) => line(board, task, field, other)),
      count > tasks.length && h("p.quiet", null, `and ${figure(count - tasks.length)} more`),
    ];
    return section(title, lines, canAdd && iconButton("plus", add, onAdd));
  });
}

function line(board, task, field, other) {
  // A dependency of an ancestor is listed too, but is removed there.
  const own = task[field]?.includes(other.id);
  const unlinked = (current) => {
    const others = current[field]?.filter((id) => id !== other.id);
    return setting(field, others);
  };
  const remove = () =>
    field === "depends_on"
      ? removeDependency(board, task, other.id)
      : update(board, [task], unlinked, `${task.id} no longer links to ${other.id}`);
  return h(
    "div.relative",
    { key: other.id },
    taskLink(board, other, h("span.id", null, field && !own && "through a parent · ", other.id)),
    board.canAct && own && iconButton("close", `Remove the link to ${other.id}`, remove),
  );
}
