// Listing, opening, saving and starting workflows.

import { ask } from "../editing/form.js";
import { pick } from "../shared/picker.js";
import { counted } from "../shared/words.js";
import { Draft } from "./draft.js";

const NAME = /^[\p{L}\p{N}][\p{L}\p{N}_-]{0,99}$/u;

/** The workflows that were opened on this page, by name. Unsaved edits stay here while the reader looks elsewhere. */
export const drafts = new Map();

addEventListener(
  "beforeunload",
  (event) => [...drafts.values()].some((each) => each.unsaved) && event.preventDefault(),
);

/** Return the workflow's draft. Its file is read again unless there are unsaved edits. */
export async function open(board, name) {
  if (drafts.get(name)?.unsaved) return drafts.get(name);
  const file = await board.source.read("workflow", { name });
  if (drafts.get(name)?.file.revision !== file.revision) drafts.set(name, new Draft(board, file));
  return drafts.get(name);
}

/** Ask for a name that no workflow has, and pass it to `run`. */
function askForName(board, title, run) {
  async function named(values) {
    const name = values.name.trim().toLowerCase().replace(/\s+/g, "-");
    const { workflows = [] } = await board.source.read("workflows", {}).catch(() => ({}));
    const taken = drafts.get(name)?.unsaved || workflows.some((each) => each.name === name);
    if (NAME.test(name) && !taken) return run(name, values.name.trim());
    const text = taken ? `There is a workflow called ${name}.` : "A name has letters, digits, - and _.";
    board.say({ text: `${text} Choose another.`, failed: true });
  }
  ask(board, { name: title, fields: [{ name: "name", label: "Name", required: true }], run: named });
}

export function create(board) {
  askForName(board, "Create workflow", async (name, title) => {
    const text = `title: ${JSON.stringify(title)}\n\nsteps:\n  - First step\n`;
    drafts.set(name, new Draft(board, { name, text }));
    board.say(null);
    await board.go({ workflow: name });
    return true;
  });
}

/** Ask, and then drop a workflow's unsaved edits. */
export function discard(board, name) {
  const run = () => drafts.delete(name);
  ask(board, { name: `Discard edits to ${name}`, text: "They were not saved, so they will be lost.", fields: [], run });
}

/** Save a draft, under another name if one is given. Return whether it was saved. */
export async function save(board, draft, name = draft.file.name) {
  const old = draft.file;
  if (draft.saving) return false;
  draft.saving = true;
  try {
    const revision = name === old.name ? old.revision : null;
    draft.file = await board.source.files.send("save", { name, text: draft.text, revision });
  } catch (error) {
    if (error.code === "conflict" && name === old.name) offerWaysOut(board, draft);
    else board.say({ text: error.message, failed: true });
    return false;
  } finally {
    draft.saving = false;
  }
  if (name !== old.name) {
    drafts.delete(old.name);
    drafts.set(name, draft);
    await board.go({ workflow: name });
  }
  await draft.check();
  const left = draft.mistakes.length;
  board.say({
    text: `Saved ${draft.file.path}.${left ? ` It has ${counted(left, "mistake")}, so it cannot start.` : ""}`,
  });
  return true;
}

function offerWaysOut(board, draft) {
  const saveAs = () => askForName(board, "Save as", (name) => save(board, draft, name));
  const items = [
    { label: "Save mine under another name", run: saveAs },
    { label: "Load the changed file", detail: "Undo brings your edits back", run: () => reload(board, draft) },
  ];
  const about = "The file changed after you opened it, so nothing was saved.";
  pick(board, { name: "Choose what to do", about, find: () => ({ items }) });
}

async function reload(board, draft) {
  try {
    draft.file = await board.source.read("workflow", { name: draft.file.name });
    draft.write(draft.file.text);
  } catch (error) {
    board.say({ text: error.message, failed: true });
  }
}

/** Save the draft if it needs that, and then ask for the parameters. */
export async function saveAndStart(board, draft) {
  await draft.check();
  if (draft.mistakes.length) {
    draft.chosen = draft.mistakes[0].id;
    return board.say({ text: `It cannot start yet: ${draft.mistakes[0].text}`, failed: true });
  }
  if (draft.unsaved && !(await save(board, draft))) return;
  try {
    const { name, revision } = draft.file;
    if ((await board.source.read("workflow", { name })).revision !== revision) {
      await reload(board, draft);
      return board.say({ text: "The file changed after you opened it. This is how it is now. Start it again." });
    }
    const { workflows } = await board.source.read("workflows", {});
    askToStart(
      board,
      workflows.find((each) => each.name === name),
    );
  } catch (error) {
    board.say({ text: error.message, failed: true });
  }
}

/** The form for a workflow's parameters. `workflow` is an entry of the server's list. */
export function askToStart(board, { name, summary, parameters = [] }) {
  const field = (parameter) => ({
    name: parameter.name,
    label: parameter.name,
    about: parameter.description,
    required: parameter.required,
    value: String(parameter.default ?? ""),
    choices:
      parameter.type === "boolean" ? ["true", "false"] : parameter.choices?.length && parameter.choices.map(String),
  });
  async function run(values) {
    let goal;
    const given = Object.fromEntries(parameters.map((parameter) => [parameter.name, values[parameter.name]]));
    const started = await board.act("start_workflow", { name, parameters: given }, (reply) => {
      goal = reply.goal;
      return `Started ${name} as ${goal}`;
    });
    if (started) await board.go({ view: "graph", goal, workflow: null, task: null, filter: "" });
    return started;
  }
  board.toast = null;
  ask(board, { name: `Start ${name}`, text: summary, fields: parameters.map(field), run });
}
