// Starts the board as an MCP App. The host passes on its reads and calls to the server.

import { Board } from "./board.js";
import { connect } from "./sources/host.js";
import { snapshot } from "./sources/snapshot.js";
import { Refusal, accepted, encoded } from "./sources/wire.js";

const PROTOCOL = "2026-01-26";
const POLL_MS = 3000;
const HEIGHT = 620;

const context = {};
const source = { live: false, agent: "board" };
const board = new Board(source);
const actionsDone = [];
let capabilities = {};
let asked = {};
let poll;

const host = connect({
  "ui/notifications/tool-input": (params) => (asked = params.arguments ?? {}),
  "ui/notifications/tool-result": begin,
  "ui/notifications/tool-cancelled": () => fail({ message: "The call was cancelled." }),
  "ui/notifications/host-context-changed": adopt,
  "ui/resource-teardown": () => clearInterval(poll),
  ping() {},
});

function replyOf(result) {
  const text = result.content?.find((part) => part.type === "text")?.text;
  try {
    return result.structuredContent ?? JSON.parse(text);
  } catch {
    return { error: { message: text ?? "The host gave no reply." } };
  }
}

function fail(error) {
  board.fault = new Refusal(error);
  board.draw();
}

async function read(page, query) {
  const { contents } = await host.request("resources/read", { uri: `taskwave://board/${page}?${encoded(query)}` });
  return JSON.parse(contents[0].text);
}

async function call(name, given, describe) {
  const params = { name, arguments: { ...given, agent: source.agent }, _meta: { "taskwave/for": "people" } };
  const reply = accepted(replyOf(await host.request("tools/call", params)));
  // Each update replaces the last, so it repeats the earlier actions for the model.
  actionsDone.push(`${describe(reply)}${given.note ? `: ${given.note}` : ""} (change ${reply.change})`);
  const text = `In the plan view, the user did this:\n${actionsDone.slice(-20).join("\n")}`;
  const content = [{ type: "text", text }];
  if (capabilities.updateModelContext) host.request("ui/update-model-context", { content }).catch(console.warn);
  return reply;
}

/** Show the plan once the tool has replied: live if the host lets the App read, or else as a fixed picture. */
async function begin(result) {
  const reply = replyOf(result);
  if (reply.error) return fail(reply.error);
  source.live = Boolean(capabilities.serverResources && (await read("pulse", {}).catch(() => null)));
  source.read = source.live ? read : async (_, { goal }) => snapshot(reply, goal);
  source.call = source.live && capabilities.serverTools ? call : null;
  // Arguments are as the model wrote them, so the goal may be a number or a list of one.
  await board.go({ goal: asked.goal ? String(asked.goal) : null, workers: Number(asked.workers) || null });
  if (board.plan?.goal) board.place.goal = board.plan.goal.id;
  clearInterval(poll);
  if (source.live) poll = setInterval(check, POLL_MS);
}

// A chat may hold many of these views. Only those on screen poll for changes.
let onScreen = true;
let checking = false;
new IntersectionObserver((seen) => (onScreen = seen.at(-1).isIntersecting)).observe(document.body);

async function check() {
  if (checking || !onScreen || document.hidden) return;
  checking = true;
  const pulse = await read("pulse", {}).catch(() => null);
  checking = false;
  board.connected = Boolean(pulse);
  if (pulse?.change !== board.plan?.change) board.follow();
}

/** Apply the host's theme, display mode and size. */
function adopt(changed) {
  Object.assign(context, changed);
  document.documentElement.dataset.theme = context.theme ?? "";
  const full = context.displayMode === "fullscreen";
  const resize = () => host.request("ui/request-display-mode", { mode: full ? "inline" : "fullscreen" });
  source.resize = context.availableDisplayModes?.includes("fullscreen")
    ? () => resize().then(({ mode }) => adopt({ displayMode: mode }), console.warn)
    : null;
  const { height, maxHeight } = context.containerDimensions ?? {};
  if (!full && !height) host.notify("ui/notifications/size-changed", { height: Math.min(HEIGHT, maxHeight ?? HEIGHT) });
  board.draw();
}

host
  .request("ui/initialize", {
    protocolVersion: PROTOCOL,
    appInfo: { name: "taskwave", version: document.querySelector("meta[name=version]").content },
    appCapabilities: { availableDisplayModes: ["inline", "fullscreen"] },
  })
  .then((hello) => {
    capabilities = hello.hostCapabilities;
    host.notify("ui/notifications/initialized");
    adopt(hello.hostContext);
  }, fail);
