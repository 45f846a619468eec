// Describing elements, and updating the page to match a description.
// Strings only ever become text nodes or attribute values. Elements are reused, so that a live update leaves focus,
// scroll and half-typed text where they were.

const SVG = "http://www.w3.org/2000/svg";
const applied = new WeakMap();

/**
 * Describe an element. `name` is a tag with optional classes, as in "p.quiet". `props.key` identifies list items.
 * `props.use` is called once, with the element, when it is created.
 */
export function h(name, props, ...children) {
  const [tag, ...classes] = name.split(".");
  const all = [classes, props?.class].flat().filter(Boolean).join(" ");
  return { tag, props: { ...props, class: all || null }, children };
}

/** Make the children of `parent` match the descriptions in `nodes`. */
export function render(parent, ...nodes) {
  const focused = document.activeElement;
  patch(parent, nodes);
  // An element that moves among its siblings loses the focus.
  if (focused?.isConnected && document.activeElement === document.body) focused.focus({ preventScroll: true });
}

function patch(parent, children) {
  const nodes = children.flat(Infinity).filter((node) => node || node === 0);
  const spare = Map.groupBy(parent.childNodes, (element) => applied.get(element)?.identity);
  const elements = nodes.map((node) => {
    const identity = node.tag ? `${node.tag} ${node.props.key ?? node.props.class?.split(" ")[0]}` : "";
    return update(spare.get(identity)?.shift() ?? create(node, parent), node, identity);
  });
  spare.delete(undefined); // elements that a library added
  for (const unused of [...spare.values()].flat()) unused.remove();
  let next = parent.firstChild;
  for (const element of elements) {
    if (element === next) next = next.nextSibling;
    else parent.insertBefore(element, next);
  }
}

function create(node, parent) {
  if (!node.tag) return document.createTextNode("");
  const drawn = node.tag === "svg" || parent.namespaceURI === SVG;
  const element = drawn ? document.createElementNS(SVG, node.tag) : document.createElement(node.tag);
  node.props.use?.(element);
  return element;
}

function update(element, node, identity) {
  const old = applied.get(element)?.props ?? {};
  applied.set(element, { identity, props: node.props });
  if (!node.tag) {
    if (element.data !== String(node)) element.data = node;
    return element;
  }
  for (const name of Object.keys({ ...old, ...node.props })) {
    if (old[name] !== node.props[name] && name !== "key" && name !== "use") set(element, name, node.props[name]);
  }
  patch(element, node.children);
  if (node.tag === "select") set(element, "value", node.props.value); // only now does it have its options
  return element;
}

function set(element, name, value) {
  // A handler that returned false would cancel its event, so the result is dropped.
  if (name.startsWith("on")) element[name] = value ? (event) => void value(event) : null;
  else if (name === "style")
    element.style.cssText = value ?? ""; // the content security policy forbids the style attribute
  else if (name === "value" && element.tagName !== "OPTION") element.value === value || (element.value = value ?? "");
  else if (value == null || (value === false && !name.startsWith("aria-"))) element.removeAttribute(name);
  else element.setAttribute(name, value);
}
