// The board's state, and the methods that change it.
//
// Data comes from a source, which is HTTP in a browser and the host in an MCP App:
//   read(page, query)     a page of data
//   call(tool, arguments) a tool's reply; absent where nothing can be called
//   live                  false where there is only one fixed picture to show
//   moved(place)          optional: called when the view, goal or open task changes

import { render } from "./shared/dom.js";
import { onKey } from "./keys.js";
import { page } from "./page.js";

export const HOME = { view: "graph", goal: null, task: null, workers: null };
const TOAST_MS = 10_000;
const RETRY_MS = 3000;
const SCROLLBAR = 12;

export class Board {
  place = HOME;
  plan = null;
  task = null;
  connected = true;
  menu = false;
  #folds = new Map();
  #more = [];
  #drafts = new Map();
  #ownChanges = [];
  #asked = { plan: 0, task: 0 };
  #following = null;
  #timers = {};
  #opener = null;

  constructor(source) {
    this.source = source;
    addEventListener("keydown", (event) => onKey(this, event));
    addEventListener("resize", () => this.draw());
    setInterval(() => this.draw(), 30_000); // for times such as "2m ago"
    this.draw();
  }

  /** Whether the reader may change the plan. A plan must have been read. */
  get canAct() {
    return Boolean(this.source.call) && !this.plan.read_only;
  }

  /** The width for the view. It ignores the detail panel, so that opening a task moves no card. */
  get width() {
    return Math.max(300, (document.querySelector(".stage") ?? document.body).clientWidth - SCROLLBAR);
  }

  /** Update the page from the current state. */
  draw() {
    const width = this.width;
    render(document.body, page(this));
    if (width !== this.width) render(document.body, page(this));
    document.querySelector("dialog:not([open])")?.showModal();
    const waiting = this.plan?.inbox?.pressing;
    const name = this.plan?.goal?.title ?? this.plan?.project;
    document.title = `${waiting ? `(${waiting}) ` : ""}${name ? `${name} · ` : ""}Taskwave`;
  }

  /**
   * Read the plan again because it may have changed. Calls made during a read cause one more read, after a pause that
   * is longer when reads are slow.
   */
  async follow() {
    if (this.#following) return void (this.#following.again = true);
    this.#following = {};
    do {
      const began = performance.now();
      this.#following.again = false;
      await this.refresh();
      await new Promise((resolve) => setTimeout(resolve, Math.max(200, 2 * (performance.now() - began))));
    } while (this.#following.again);
    this.#following = null;
  }

  /** Read the plan and the open task now. */
  refresh() {
    return Promise.all([this.#readPlan(), this.#readTask()]);
  }

  async #readPlan() {
    const turn = ++this.#asked.plan;
    const chosen = (wanted) =>
      [...this.#folds]
        .filter(([, folded]) => folded === wanted)
        .map(([id]) => id)
        .join();
    const { view, goal, workers } = this.place;
    const query = { view, goal, workers, fold: chosen(true), unfold: chosen(false), more: this.#more.join() };
    const [plan, fault] = await settled(this.source.read("plan", query));
    if (turn !== this.#asked.plan) return;
    if (goal && ["not_found", "invalid_input"].includes(fault?.code)) {
      this.say({ text: fault.message, failed: true });
      return this.go({ goal: null });
    }
    Object.assign(this, { plan: plan ?? this.plan, fault });
    const again = fault ? fault.code !== "unauthorized" && RETRY_MS : plan.stale_in * 1000 + 100;
    this.#later("plan", again, () => this.follow());
    this.draw();
  }

  async #readTask() {
    const [turn, id] = [++this.#asked.task, this.place.task];
    const [task, fault] = id ? await settled(this.source.read("task", { id })) : [null];
    if (turn !== this.#asked.task) return;
    if (!fault) this.task = task;
    else if (this.task?.id !== id && fault.code !== "unauthorized") {
      this.say({ text: fault.message, failed: true });
      return this.go({ task: null });
    }
    this.draw();
  }

  #later(name, ms, action) {
    clearTimeout(this.#timers[name]);
    if (ms) this.#timers[name] = setTimeout(action, Math.min(ms, 2 ** 31 - 1));
  }

  /** Change the view, goal, open task or number of workers, and read what the change needs. */
  async go(move) {
    const old = this.place;
    this.place = { ...old, ...move };
    this.menu = false;
    if (this.place.goal !== old.goal) this.#more = [];
    this.source.moved?.(this.place);
    const replan = !this.plan || Object.keys(move).some((name) => name !== "task");
    await Promise.all([replan && this.#readPlan(), "task" in move && this.#readTask()]);
    if (move.task)
      document.querySelector(".view .chosen [data-nav]")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  /** Show a task in the detail panel. */
  async open(id) {
    if (!this.source.live) return;
    if (!document.activeElement.closest(".detail")) this.#opener = document.activeElement;
    await this.go({ task: id });
    const answer = this.task?.status === "needs_input" && document.querySelector(".actions textarea");
    (answer || document.querySelector(".detail"))?.focus({ preventScroll: true });
  }

  /** Close the detail panel, and give the focus back. */
  async close() {
    const open = this.place.task;
    await this.go({ task: null });
    if (open) this.#opener?.focus();
  }

  /** Open the next task that needs a person. */
  openNext() {
    const ids = (this.plan.inbox.tasks ?? []).map((task) => task.id);
    if (ids.length) this.open(ids[(ids.indexOf(this.place.task) + 1) % ids.length]);
  }

  /** Show a parent as one card. */
  fold(id) {
    return this.#setFold(id, true, `.view [data-id="${id}"] [data-nav]`);
  }

  /** Show a parent's children. */
  unfold(id) {
    return this.#setFold(id, false, `.view [data-id="${id}"] [data-nav], .view [data-parent="${id}"] [data-nav]`);
  }

  async #setFold(id, folded, focus) {
    this.#folds.set(id, folded);
    await this.#readPlan();
    document.querySelector(focus)?.focus();
  }

  /** Ask the server for more of the shortened list called `key`. */
  showMore(key) {
    this.#more.push(key);
    return this.#readPlan();
  }

  /** Go to the stuck tasks in the graph. */
  async showStuck() {
    await this.go({ view: "graph" });
    (document.querySelector(".band.stuck") ?? document.querySelector(".standing.is-failed"))?.scrollIntoView();
  }

  /** Open the dialog "search" or "keys". With null, close it. */
  show(dialog) {
    document.querySelector("dialog")?.close(); // closing it gives the focus back
    this.dialog = dialog;
    this.draw();
  }

  toggleMenu() {
    this.menu = !this.menu;
    this.draw();
  }

  /** Highlight the arrows of the card under the pointer. */
  point(id) {
    this.pointed = id;
    this.draw();
  }

  /** The unsent note and pending confirmation of a task or change. It survives a closed panel or a refusal. */
  draft(id) {
    return this.#drafts.get(id) ?? this.#drafts.set(id, { note: "" }).get(id);
  }

  /** Call a tool and show the outcome in a toast. Return whether it succeeded. */
  async act(tool, given, success) {
    const [reply, fault] = await settled(this.source.call(tool, given, success));
    const undoable = reply && tool !== "undo";
    if (undoable) this.#ownChanges.push(reply.change);
    await this.refresh();
    this.say(fault ? failureToast(fault) : { ...successToast(reply, success), change: undoable ? reply.change : null });
    // The button that was pressed may be gone.
    if (document.activeElement === document.body) document.querySelector(".detail")?.focus({ preventScroll: true });
    return !fault;
  }

  /** Undo a change by its number. */
  async undo(change) {
    this.#ownChanges = this.#ownChanges.filter((own) => own !== change);
    await this.act("undo", { change }, `Undid change ${change}`);
  }

  /** Undo the last change that was made on this page. */
  undoLast() {
    if (this.#ownChanges.length) this.undo(this.#ownChanges.at(-1));
    else this.say({ text: "You have done nothing here to undo. Activity lists every change." });
  }

  /** Show a toast, or hide it with null. A failure stays until it is dismissed. */
  say(toast) {
    this.toast = toast;
    this.#later("toast", toast && !toast.failed && TOAST_MS, () => this.say(null));
    this.draw();
  }
}

function failureToast({ code, message, buttons }) {
  // The board sent the version by itself, so the server's words about versions would mean nothing to the reader.
  if (code === "version_conflict")
    return { text: "The task changed just before that. Read it, then try again.", failed: true };
  return { text: message, buttons, failed: true };
}

function successToast({ stranded, warnings = [], for_people }, success) {
  const strands = stranded && `That strands ${stranded.slice(0, 5).join(", ")}${stranded[5] ? " and more" : ""}.`;
  // A host may drop the request for `for_people`. Then the warnings are shown as the model reads them.
  const { text, buttons } = for_people ?? { text: warnings.join(" ") };
  return { text: [`${success}.`, strands, text].filter(Boolean).join(" "), buttons };
}

/** Turn a promise into one for [value, error] that never rejects. */
function settled(promise) {
  return promise.then(
    (value) => [value, null],
    (fault) => [null, fault],
  );
}
