// Markdown as element descriptions. The library only parses: no HTML string is ever made, so markup stays text.

import { h } from "./dom.js";
import { markdownIt } from "../vendor/markdown-it.js";

const parser = markdownIt({ html: false, linkify: true, breaks: true });
// A guessed address such as "setup.py" is more often a file name.
parser.linkify.set({ fuzzyLink: false });

const SAFE_ADDRESS = /^(https?:\/\/|mailto:)/i;
const CONTAINERS = new Set("p ul ol li blockquote em strong s table thead tbody tr th td".split(" "));
const TICK_BOX = /^\[([ xX])\] /;
const REMEMBERED = 500;
const parsed = new Map();

/** A block of Markdown text. With no text, there is no block. */
export function markdown(text) {
  if (!text) return null;
  if (!parsed.has(text)) {
    if (parsed.size >= REMEMBERED) parsed.clear();
    parsed.set(text, nodes(parser.parse(text, {})));
  }
  return h("div.prose", { dir: "auto" }, parsed.get(text));
}

/** One line of Markdown as plain text, for a place that has no room for formatting. */
export function plainLine(text) {
  return (
    text &&
    parser
      .parseInline(text, {})[0]
      .children.map((token) => token.content)
      .join("")
  );
}

/** Turn the parser's flat list of opening and closing tokens into a tree. */
function nodes(tokens) {
  const open = [{ children: [] }];
  for (const token of tokens) {
    if (token.nesting > 0) open.push({ token, children: [] });
    else {
      const closed = token.nesting < 0 && open.pop();
      open.at(-1).children.push(closed ? container(closed.token, closed.children) : leaf(token));
    }
  }
  return open[0].children;
}

function container(token, children) {
  if (token.tag === "a") return link(token.attrGet("href"), children);
  // The page's own headings take the first three levels.
  if (token.type === "heading_open") return h("h4", { class: `level-${token.tag[1]}` }, children);
  if (token.hidden || !CONTAINERS.has(token.tag)) return children;
  return h(token.tag, { start: token.attrGet("start") }, children);
}

function leaf(token) {
  switch (token.type) {
    case "inline":
      return withTickBox(nodes(token.children));
    case "code_inline":
      return h("code", null, token.content);
    case "fence":
    case "code_block":
      return h("pre", null, h("code", null, token.content));
    case "softbreak":
    case "hardbreak":
      return h("br");
    case "hr":
      return h("hr");
    case "image": // Loading it would tell another site that the task was read.
      return link(token.attrGet("src"), `Image: ${token.content || token.attrGet("src")}`);
    default:
      return token.content;
  }
}

function withTickBox([first, ...rest]) {
  const boxed = typeof first === "string" && first.replace(TICK_BOX, (_, mark) => (mark === " " ? "☐ " : "☑ "));
  return [boxed || first, ...rest];
}

/** A link to another site. Any other address, such as a file's path, is shown as text. */
function link(href, children) {
  if (!SAFE_ADDRESS.test(href)) return h("span.path", { title: href }, children);
  return h("a", { href, title: href, target: "_blank", rel: "noopener noreferrer" }, children);
}
