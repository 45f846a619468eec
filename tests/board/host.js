// An MCP Apps host made of the reference packages. It calls a tool and shows the App that the tool names.

import {
  AppBridge,
  PostMessageTransport,
  RESOURCE_MIME_TYPE,
  getToolUiResourceUri,
} from "@modelcontextprotocol/ext-apps/app-bridge";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

window.told = [];

/** With `proxies` false the App gets the tool's reply and can ask for nothing more. */
window.show = async ({ token, input, proxies }) => {
  const info = { name: "test-host", version: "0" };
  const capabilities = { extensions: { "io.modelcontextprotocol/ui": { mimeTypes: [RESOURCE_MIME_TYPE] } } };
  const client = new Client(info, { capabilities });
  const requestInit = { headers: { authorization: `Bearer ${token}` } };
  await client.connect(new StreamableHTTPClientTransport(new URL("/mcp", location.href), { requestInit }));

  const tool = (await client.listTools()).tools.find(getToolUiResourceUri);
  const [resource] = (await client.readResource({ uri: getToolUiResourceUri(tool) })).contents;
  if (resource.mimeType !== RESOURCE_MIME_TYPE) throw new Error(`${resource.mimeType} is no App`);

  const frame = Object.assign(document.createElement("iframe"), { width: 760, height: 100 });
  frame.sandbox = "allow-scripts";
  document.body.append(frame);
  const offered = proxies ? { serverTools: {}, serverResources: {}, updateModelContext: { text: {} } } : {};
  const hostContext = { theme: "light", displayMode: "inline", availableDisplayModes: ["inline", "fullscreen"] };
  const bridge = (window.bridge = new AppBridge(proxies ? client : null, info, offered, { hostContext }));
  bridge.onsizechange = ({ height }) => (frame.height = height);
  bridge.onupdatemodelcontext = async ({ content }) => (window.told.push(content[0].text), {});
  bridge.onrequestdisplaymode = async ({ mode }) => ((frame.dataset.mode = mode), { mode });
  const initialized = new Promise((resolve) => (bridge.oninitialized = resolve));
  await bridge.connect(new PostMessageTransport(frame.contentWindow, frame.contentWindow));
  frame.srcdoc = resource.text;

  await initialized;
  await bridge.sendToolInput({ arguments: input });
  await bridge.sendToolResult(await client.callTool({ name: tool.name, arguments: input }));
  return tool.name;
};
