// A workflow's YAML as a tree of steps, and the edits to it. The YAML library keeps comments, quotes and order.
//
// A step is { id, node, parent, children, kind }. Its id is its number in the outline, such as "3.1", and the
// goal's is "goal". `kind` is "steps" or "parallel" if it has children. Edits change the nodes and not the tree, so
// make a new Outline after each.

import { isMap, isScalar, isSeq, parseDocument } from "../vendor/yaml.js";

export const GOAL = "goal";
const LINKS = ["depends_on", "informed_by", "related"];
const NULLS = ["", "~", "null", "Null", "NULL"];
const LAST_COMMENT = /\n\n((?:#.*\n)+)$/;
const KEY_CHARS = 30;
const MOST_ALIASES = { maxAliasCount: 1000 };

const isNull = (node) => !node || (isScalar(node) && node.type === "PLAIN" && NULLS.includes(node.value));

export class Outline {
  steps = [];

  /** Every value is read as text, as the server does, so `1.10` and `no` keep their spelling. */
  constructor(text) {
    this.text = text;
    this.doc = parseDocument(text, { schema: "failsafe" });
    if (!this.doc.errors.length && isMap(this.doc.contents)) this.#add(this.doc.contents, GOAL, null);
  }

  #add(node, id, parent) {
    const kind = isMap(node) && ["steps", "parallel"].find((name) => isSeq(node.get(name, true)));
    const step = { id, node, parent, kind };
    this.steps.push(step);
    const items = kind ? node.get(kind, true).items.filter((item) => !isNull(item)) : [];
    step.children = items.map((item, n) => this.#add(item, `${parent ? `${id}.` : ""}${n + 1}`, step));
    return step;
  }

  step(id) {
    return this.steps.find((step) => step.id === id);
  }

  /** The id that a node will have in the next Outline. */
  idAfterEdits(node) {
    this.steps = [];
    this.#add(this.doc.contents, GOAL, null);
    return this.steps.find((step) => step.node === node)?.id;
  }

  /** The step that a line of the text belongs to. */
  stepAt(line) {
    const end = this.text.split("\n", line).join("\n").length;
    const start = this.text.lastIndexOf("\n", end - 1) + 1;
    return this.steps.findLast(({ node }) => node.range[0] <= end && start < node.range[1]) ?? this.steps[0];
  }

  /** The name of the step's field that a line belongs to. */
  fieldAt(step, line) {
    if (!isMap(step.node)) return "title";
    const end = this.text.split("\n", line).join("\n").length;
    return step.node.items.findLast(({ key }) => key?.range[0] <= end)?.key.value;
  }

  /** A field's value as plain data, or undefined. It may come through an alias or a `<<` merge. */
  value({ node }, name) {
    const data = (found) => (isNull(found) ? undefined : found.toJS(this.doc, MOST_ALIASES));
    try {
      const own = isMap(node) ? { [name]: data(node.get(name, true)), "<<": data(node.get("<<", true)) } : data(node);
      if (typeof own === "string") return name === "title" ? own : undefined;
      return [own, own["<<"]].flat().find((fields) => fields?.[name] != null)?.[name];
    } catch {
      return undefined; // an alias with no anchor, which the server's check reports
    }
  }

  /** A field that should be text. */
  textOf(step, name) {
    const value = this.value(step, name);
    return typeof value === "string" ? value : "";
  }

  /** A field that lists names, written as a list or with commas. */
  names(step, name) {
    const value = this.value(step, name) ?? [];
    return (Array.isArray(value) ? value : String(value).split(",")).map((each) => String(each).trim()).filter(Boolean);
  }

  /** The steps that a step names in its `depends_on`. */
  waitsFor(step) {
    const withKey = (key) => this.steps.find((other) => this.textOf(other, "key").trim() === key) ?? [];
    return this.names(step, "depends_on").flatMap(withKey);
  }

  /** The YAML after the edits, indented as it was. */
  written() {
    const indent = this.text.match(/^\w+:.*\n(?:\s*#.*\n|\s*\n)*( +)\S/m)?.[1].length ?? 2;
    const indentSeq = !/^\w+:.*\n(?:\s*#.*\n|\s*\n)*- /m.test(this.text);
    const text = this.doc.toString({ indent, indentSeq, lineWidth: 0, flowCollectionPadding: false });
    // The library always puts a blank line above a comment at the end.
    return LAST_COMMENT.test(this.text) ? text : text.replace(LAST_COMMENT, "\n$1");
  }

  /** Set a field to a text or a list of texts. With undefined, remove it. */
  set(step, name, value) {
    if (name === "title" && isScalar(step.node) && value) return void this.#scalar(value, step.node);
    this.put(this.fields(step), name, value);
  }

  /** Set or remove an entry of any mapping. */
  put(map, name, value) {
    const old = map.get(name, true);
    if (value === undefined) return this.#drop(map, name);
    const node = Array.isArray(value) ? this.#list(value, old, name) : this.#scalar(value, old);
    if (map.has(name)) return void map.set(name, node);
    // A new field goes above the steps, where a reader of the file looks for it.
    const steps = map.items.findIndex(({ key }) => ["steps", "parallel"].includes(key.value));
    map.items.splice(steps < 0 ? map.items.length : steps, 0, this.doc.createPair(name, node));
  }

  /** Remove an entry. Its comments stay, because a field is also emptied on the way to a new value. */
  #drop(map, name) {
    const at = map.items.findIndex(({ key }) => key.value === name);
    if (at < 0) return;
    const [{ key, value }] = map.items.splice(at, 1);
    const next = map.items[at]?.key;
    const comments = [key.commentBefore, value?.commentBefore, value?.comment].filter(Boolean);
    if (next && comments.length) next.commentBefore = [...comments, next.commentBefore].filter(Boolean).join("\n");
    else if (comments.length) map.comment = [...comments, map.comment].filter(Boolean).join("\n");
  }

  #scalar(text, old) {
    const node = isScalar(old) ? Object.assign(old, { value: text }) : this.doc.createNode(text);
    if (NULLS.includes(text)) node.type = "QUOTE_DOUBLE";
    else if (text.includes("\n")) node.type = "BLOCK_LITERAL";
    // Quotes that were needed only for a moment, as for an empty text, do not stay.
    else if (NULLS.includes(node.source)) node.type = "PLAIN";
    return node;
  }

  #list(texts, old, name) {
    const list = isSeq(old) ? old : Object.assign(this.doc.createNode([]), { flow: name !== "criteria" });
    if (old && old !== list) list.comment = old.comment;
    const spare = [...list.items];
    const take = (test) => (spare.some(test) ? spare.splice(spare.findIndex(test), 1)[0] : null);
    const same = texts.map((text) => take((item) => item.value === text));
    list.items = texts.map((text, n) => same[n] ?? this.#scalar(text, spare.shift()));
    return list;
  }

  /** A step's mapping. A step that was only a title, or an alias, becomes one. */
  fields(step) {
    if (isMap(step.node)) return step.node;
    const { node } = step;
    const isTitle = isScalar(node) || isScalar(node.resolve?.(this.doc));
    const map = this.doc.createNode({});
    map.items.push(this.doc.createPair(isTitle ? "title" : "<<", node));
    this.#replace(step, map);
    return (step.node = map);
  }

  #siblings(step) {
    return step.parent.node.get(step.parent.kind, true).items;
  }

  /** Put a node in a step's place. It takes over the comment and the blank line above. */
  #replace(step, node) {
    const items = this.#siblings(step);
    items[items.indexOf(step.node)] = node;
    Object.assign(node, { commentBefore: step.node.commentBefore, spaceBefore: step.node.spaceBefore });
    Object.assign(step.node, { commentBefore: null, spaceBefore: false });
  }

  /** Put a new group in the place of the first of some steps, and move them all into it. */
  group(steps, kind, title) {
    const group = this.doc.createNode({ title, [kind]: [] });
    const items = this.#siblings(steps[0]);
    this.#replace(steps[0], group);
    for (const { node } of steps.slice(1)) items.splice(items.indexOf(node), 1);
    group.get(kind).items = steps.map(({ node }) => node);
    return group;
  }

  /** Add a step after another ("steps") or beside it ("parallel"). Return its node. */
  addNextTo(step, kind, title) {
    const node = this.#scalar(title);
    const around = kind === "parallel" ? "Branches" : "Steps";
    const items = step.parent.kind === kind ? this.#siblings(step) : this.group([step], kind, around).get(kind).items;
    items.splice(items.indexOf(step.node) + 1, 0, node);
    return node;
  }

  /** Add a last child. Return its node. */
  addInside(step, title) {
    const [map, node] = [this.fields(step), this.#scalar(title)];
    if (!step.kind) map.set("steps", this.doc.createNode([]));
    const list = map.get(step.kind || "steps", true);
    list.flow &&= list.items.length > 0;
    list.items.push(node);
    return node;
  }

  /** Remove steps with all that is in them, and every link to them. */
  remove(steps) {
    const isGone = (step) => step && (steps.includes(step) || isGone(step.parent));
    const keys = this.steps.filter(isGone).map((step) => this.textOf(step, "key").trim());
    for (const step of this.steps.filter((each) => !isGone(each))) {
      for (const link of LINKS) this.#unlink(step, link, keys);
      if (!step.children.some(isGone)) continue;
      const list = step.node.get(step.kind, true);
      list.items = list.items.filter((item) => !steps.some(({ node }) => node === item));
      if (!list.items.length) for (const name of [step.kind, "join"]) this.#drop(step.node, name);
    }
  }

  /** Swap a step with the one before it (-1) or after it (1). */
  move(step, by) {
    const other = step.parent?.children[step.parent.children.indexOf(step) + by];
    if (!other) return;
    const items = this.#siblings(step);
    const [a, b] = [items.indexOf(step.node), items.indexOf(other.node)];
    [items[a], items[b]] = [items[b], items[a]];
    [step.node.spaceBefore, other.node.spaceBefore] = [other.node.spaceBefore, step.node.spaceBefore];
  }

  /** How a group's steps run: "steps" for in order, or else the join of its branches, "all" or "any". */
  mode(step) {
    if (step.kind !== "parallel") return "steps";
    return this.textOf(step, "join").toLowerCase() === "any" ? "any" : "all";
  }

  setMode(step, mode) {
    step.node.items.find(({ key }) => key.value === step.kind).key.value = mode === "steps" ? "steps" : "parallel";
    this.put(step.node, "join", mode === "any" ? mode : undefined);
  }

  /** Make `step` wait for `needed`, which gets a key if it has none. */
  addDependency(step, needed) {
    if (this.waitsFor(step).includes(needed)) return;
    const key = this.textOf(needed, "key").trim() || this.#newKey(needed);
    this.set(needed, "key", key);
    this.set(step, "depends_on", [...this.names(step, "depends_on"), key]);
  }

  removeDependency(step, key) {
    this.#unlink(step, "depends_on", [key]);
  }

  #unlink(step, link, keys) {
    const named = this.names(step, link);
    const left = named.filter((key) => !keys.includes(key));
    if (left.length < named.length) this.set(step, link, left.length ? left : undefined);
  }

  #newKey(step) {
    const title = this.textOf(step, "title").replace(/\{\{.*?\}\}/g, "");
    const stem = (title.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ["step"]).join("-").slice(0, KEY_CHARS);
    const taken = this.steps.map((other) => this.textOf(other, "key").trim());
    let key = stem;
    for (let n = 2; taken.includes(key); n++) key = `${stem}-${n}`;
    return key;
  }

  /** The parameters, as [name, settings]. */
  get parameters() {
    const declared = this.value(this.steps[0], "parameters");
    if (declared?.constructor !== Object) return this.names(this.steps[0], "parameters").map((name) => [name, {}]);
    return Object.entries(declared).map(([name, settings]) => [name, settings || {}]);
  }

  /** The mapping of the parameters. A list of names becomes one. */
  parameterMap() {
    const goal = this.doc.contents;
    const old = goal.get("parameters", true);
    if (isMap(old)) return old;
    const map = this.doc.createNode(Object.fromEntries(this.parameters.map(([name]) => [name, {}])));
    map.commentBefore = [old, ...(old?.items ?? [])]
      .flatMap((node) => [node?.commentBefore, node?.comment])
      .filter(Boolean)
      .join("\n");
    if (!goal.has("parameters")) this.put(goal, "parameters", "");
    goal.set("parameters", map);
    return map;
  }

  /** Change one setting of a parameter, which is declared if it is new. */
  setParameter(name, setting, value) {
    const all = this.parameterMap();
    const old = all.get(name, true);
    if (!isMap(old)) {
      const settings = this.doc.createNode(this.parameters.find(([other]) => other === name)?.[1] ?? {});
      all.set(name, Object.assign(settings, { commentBefore: old?.comment }));
    }
    const settings = all.get(name, true);
    settings.flow &&= settings.items.length > 0;
    this.put(settings, setting, value);
  }

  removeParameter(name) {
    const all = this.parameterMap();
    all.delete(name);
    if (!all.items.length) this.#drop(this.doc.contents, "parameters");
  }
}
