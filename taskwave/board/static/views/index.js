// The views, in the order of their tabs.
//
// A view is { name, draw(board, data) }. `data` is what service/board/__init__.py builds under the same name, and its
// icon has that name too. It may also have:
//   unfiltered   true if the filters do not apply to it
//   whenEmpty    true if it is drawn even for a plan with no tasks
//   offered(plan) whether it gets a tab; by default it does
//   bar(board)   something to float at the bottom of the page
//   onKey(board, event)  handles a key before the board does, and returns whether it did

import { activity } from "./activity.js";
import { graph } from "./graph.js";
import { kanban } from "./kanban.js";
import { list } from "./list.js";
import { sprint } from "./sprint.js";
import { timeline } from "./timeline.js";

// in-browser.js adds the workflows, because the MCP App cannot reach their files.
export const VIEWS = [graph, kanban, list, timeline, activity, sprint];
