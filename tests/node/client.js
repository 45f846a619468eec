// Relays tool calls from standard input to a server, through the TypeScript SDK's client.
// Usage: node client.js COMMAND [ARGUMENT...]; each line in is [tool, arguments], each line out a result.
import { createInterface } from "node:readline";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";

const [command, ...args] = process.argv.slice(2);
const client = new Client({ name: "typescript", version: "0" });
await client.connect(new StdioClientTransport({ command, args, env: process.env }));
await Promise.all([client.listTools(), client.listPrompts(), client.listResources(), client.listResourceTemplates()]);

for await (const line of createInterface({ input: process.stdin })) {
  const [name, given] = JSON.parse(line);
  console.log(JSON.stringify(await client.callTool({ name, arguments: given })));
}
await client.close();
