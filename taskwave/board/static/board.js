// The board's state, and the methods that change it.
//
// Data comes from a source, which is HTTP in a browser and the host in an MCP App:
//   read(page, query)     a page of data
//   call(tool, arguments) a tool's reply; absent where nothing can be called
//   agent                 the name under which calls are recorded
//   address(place)        optional: a link to a place
//   files                 optional: set if the server's files and git can be read; send(route, body) posts a draft
//   kept(name, value)     optional: a setting that the browser remembers
//   live                  false where there is only one fixed picture to show
//   moved(place)          optional: called when the view, goal or open task changes

import { render } from "./shared/dom.js";
import { OwnVersions } from "./editing/own-versions.js";
import { onKey } from "./keys.js";
import { page } from "./page.js";
import { notifyOfNews } from "./review/notifications.js";
import { Selection } from "./shared/selection.js";

// Each part of the place is kept in the address. All but `task` and `workflow` are sent with the "plan" page.
export const HOME = { view: "graph", goal: null, task: null, workflow: null, workers: null, filter: "" };
const TOAST_MS = 10_000;
const RETRY_MS = 3000;
const CYCLE_SHOWN = 8;
const SCROLLBAR = 12;

export class Board {
  place = HOME;
  plan = null;
  task = null;
  connected = true;
  menu = false;
  cards = new Map(); // the view's tasks, by id
  selection = new Selection(() => this.draw());
  #folds = new Map();
  #more = [];
  #drafts = new Map();
  #ownChanges = [];
  #ownVersions = new OwnVersions();
  #writes = Promise.resolve(); // ends when the page shows the result of every write so far
  #asked = { plan: 0, task: 0 };
  #reads = { plan: null, task: null };
  #following = null;
  #timers = {};
  #opener = null;

  constructor(source) {
    this.source = source;
    addEventListener("keydown", (event) => onKey(this, event));
    addEventListener("resize", () => this.draw());
    addEventListener("beforeunload", (event) => [...this.#drafts.values()].some(isUnsent) && event.preventDefault());
    setInterval(() => this.draw(), 30_000); // for times such as "2m ago"
    this.draw();
  }

  /** Whether the reader may change the plan. A plan must have been read. */
  get canAct() {
    return Boolean(this.source.call) && !this.plan.read_only;
  }

  /** The selected tasks, as the view last showed them. */
  get selected() {
    return [...this.selection.ids].flatMap((id) => this.cards.get(id) ?? []);
  }

  /** The width for the view. It ignores the detail panel, so that opening a task moves no card. */
  get width() {
    return Math.max(300, (document.querySelector(".stage") ?? document.body).clientWidth - SCROLLBAR);
  }

  /** Update the page from the current state. */
  draw() {
    const width = this.width;
    const item = document.activeElement?.closest(".view [data-id]");
    render(document.body, page(this));
    if (this.selection.prune() || width !== this.width) render(document.body, page(this));
    // A card that moves to another column is a new element, so the focus must follow it.
    if (item && !item.isConnected)
      document.querySelector(`.view [data-id="${item.dataset.id}"] [data-nav]`)?.focus({ preventScroll: true });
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

  #readPlan() {
    return this.#untilShown("plan", this.#fetchPlan());
  }

  #readTask() {
    return this.#untilShown("task", this.#fetchTask());
  }

  /** Wait for a read. If a newer read overtakes it, its answer is dropped, so wait for the newer one. */
  async #untilShown(name, read) {
    this.#reads[name] = read;
    await read;
    while (read !== this.#reads[name]) await (read = this.#reads[name]);
  }

  async #fetchPlan() {
    const turn = ++this.#asked.plan;
    const chosen = (wanted) =>
      [...this.#folds]
        .filter(([, folded]) => folded === wanted)
        .map(([id]) => id)
        .join();
    const place = { ...this.place, task: null, workflow: null };
    const query = { ...place, fold: chosen(true), unfold: chosen(false), more: this.#more.join() };
    const [plan, fault] = await settled(this.source.read("plan", query));
    if (turn !== this.#asked.plan) return;
    if (place.goal && ["not_found", "invalid_input"].includes(fault?.code)) {
      this.say({ text: fault.message, failed: true });
      return this.go({ goal: null });
    }
    Object.assign(this, { plan: plan ?? this.plan, fault });
    if (plan) this.cards = new Map(cardsIn(plan[place.view]).map((card) => [card.id, card]));
    if (plan) notifyOfNews(this);
    const again = fault ? fault.code !== "unauthorized" && RETRY_MS : plan.stale_in * 1000 + 100;
    this.#later("plan", again, () => this.follow());
    this.draw();
  }

  async #fetchTask() {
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

  /** Change a part of the place, such as the view or the open task, and read what the change needs. */
  async go(move) {
    const old = this.place;
    this.place = { ...old, ...move };
    Object.assign(this, { menu: false, link: null, arrow: null });
    if (this.place.view !== "workflows") this.place.workflow = null;
    if (this.place.goal !== old.goal) this.#more = [];
    if (this.place.view !== old.view && this.toast?.failed) this.toast = null;
    // Keys act on the card that has the focus. It must not stay on another task than the one that a link opens.
    const focused = document.activeElement?.closest(".view [data-id]");
    if (move.task && move.task !== old.task && focused && focused.dataset.id !== move.task)
      document.activeElement.blur();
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
    const card = document.querySelector(`.view [data-id="${CSS.escape(open)}"] [data-nav]`);
    if (open) (this.#opener?.isConnected && this.#opener !== document.body ? this.#opener : card)?.focus();
  }

  /** Close the innermost thing that is open. */
  escape() {
    if (this.link || this.arrow || this.menu) this.set({ link: null, arrow: null, menu: false });
    else if (this.selection.ids.size && !document.activeElement.closest(".detail")) this.selection.clear();
    else if (this.place.task) this.close();
    else this.say(null);
  }

  /** Open the next task that needs a person. */
  openNext() {
    const ids = (this.plan.inbox.tasks ?? []).map((task) => task.id);
    if (ids.length) this.open(ids[(ids.indexOf(this.place.task) + 1) % ids.length]);
  }

  /** Give the focus to a task's card. If it has none in this view, no other card keeps the focus. */
  focusOn(id) {
    document.activeElement.blur();
    document.querySelector(`.view [data-id="${id}"] [data-nav]`)?.focus();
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

  /** Open a dialog, given as { name, draw() }. With null, close it. */
  show(dialog) {
    document.querySelector("dialog")?.close(); // closing it gives the focus back
    this.dialog = dialog;
    this.draw();
  }

  /** Change a part of the state that needs no read, such as `menu` or `pointed`. */
  set(state) {
    Object.assign(this, state);
    this.draw();
  }

  /** What was typed or chosen for `id`, and not yet sent. It survives a closed panel or a refusal. */
  draft(id) {
    return this.#drafts.get(id) ?? this.#drafts.set(id, { note: "" }).get(id);
  }

  /**
   * Call a tool, and return the refusal if there is one. A success is shown in a toast. `success` is the toast's text,
   * or a function from the reply to the text.
   *
   * A call waits until the page shows the results of the earlier ones. `given` is its arguments, or a function that
   * makes them when its turn comes.
   */
  attempt(tool, given, success) {
    const outcome = this.#writes.then(() => this.#write(tool, typeof given === "function" ? given() : given, success));
    this.#writes = settled(outcome);
    return outcome;
  }

  /** A card or a task page that the reader saw, with the changes that this page has made to it since. */
  withOwnChanges(task) {
    // A page has fields that a card lacks, so a card cannot stand in for it. Only a page has a history.
    return this.#ownVersions.follow(task, task.history ? this.task : this.cards.get(task.id));
  }

  async #write(tool, given, success) {
    const describe = typeof success === "function" ? success : () => success;
    const [reply, fault] = await settled(this.source.call(tool, given, describe));
    const change = tool !== "undo" && reply?.change;
    if (change) this.#ownChanges.push(change);
    await this.refresh();
    if (reply?.change) this.#ownVersions.note(reply.change, [this.task, ...this.cards.values()]);
    if (reply) this.say({ ...successToast(reply, describe(reply)), change });
    // The button that was pressed may be gone.
    if (document.activeElement === document.body) document.querySelector(".detail")?.focus({ preventScroll: true });
    return fault;
  }

  /** Call a tool and show any outcome in a toast. Return whether it succeeded. */
  async act(tool, given, success) {
    const fault = await this.attempt(tool, given, success);
    if (fault) this.say((await this.#cycleToast(fault)) ?? failureToast(fault));
    return !fault;
  }

  /** The toast for a refused cycle, with the title of each task on its path. A null stands for those left out. */
  async #cycleToast({ code, path }) {
    if (code !== "cycle" || !path) return null;
    const ids = path.length > CYCLE_SHOWN ? [...path.slice(0, 4), null, ...path.slice(-3)] : path;
    const [page] = await settled(this.source.read("titles", { ids: ids.filter(Boolean).join() }));
    const cycle = page && ids.map((id) => page.tasks.find((task) => task.id === id) ?? null);
    const text = "That would make a cycle, so nothing changed. Each task would wait for the next:";
    return cycle && { text, cycle, failed: true };
  }

  /** Undo a change by its number. */
  async undo(change) {
    this.#ownChanges = this.#ownChanges.filter((own) => own !== change);
    await this.act("undo", { change }, `Undid change ${change}`);
  }

  /** Undo the last change that was made on this page. */
  async undoLast() {
    await this.#writes; // the last change may still be on its way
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

/** Whether a draft holds typed text: a note, an edited field, a new task or a comment on a line. */
function isUnsent({ note, text, seen, typed, comments }) {
  const comment = [...(comments?.values() ?? [])].map((each) => each.text);
  return [note, text !== seen && text, typed?.title, typed?.description, ...comment].some(Boolean);
}

/** Find the cards in a view's data, wherever it keeps them. Only a card has a version. */
function cardsIn(data) {
  if (!data || typeof data !== "object") return [];
  return data.id && data.version ? [data] : Object.values(data).flatMap(cardsIn);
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
