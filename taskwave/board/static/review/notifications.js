// The browser's notifications for what newly needs a person. Nothing is shown until the person turns them on.

import { iconButton } from "../shared/parts.js";

const SAYS = { review: "Ready for review", needs_input: "A question for you", failed: "Failed" };
const MOST = 3;

// What the last plan listed. Another goal or a longer list shows other tasks, which are not news.
let last = null;

const isOn = (board) => globalThis.Notification?.permission === "granted" && board.source.kept?.("notify") === "on";

/** Notify of what needs a person now, and did not in the plan that was read before. */
export function notifyOfNews(board) {
  const { goal, change, inbox } = board.plan;
  const tasks = (inbox?.tasks ?? []).filter((task) => task.status !== "paused");
  const keyOf = (task) => `${task.id} ${task.status}`;
  const comparable = last && last.goal === goal?.id && last.change !== change;
  const news = comparable ? tasks.filter((task) => !last.keys.has(keyOf(task))) : [];
  last = { goal: goal?.id, change, keys: new Set(tasks.map(keyOf)) };
  if (!isOn(board) || document.hasFocus()) return;
  for (const task of news.slice(0, MOST)) {
    try {
      // With the same tag, two tabs show one notification.
      const shown = new Notification(SAYS[task.status] ?? "Work is stuck", { body: task.title, tag: keyOf(task) });
      shown.onclick = () => {
        focus();
        board.open(task.id);
      };
    } catch {
      // Some phones grant the permission, but let only installed apps notify.
    }
  }
}

/** The button that turns notifications on and off. */
export function notifyButton(board) {
  if (!globalThis.Notification || !board.source.kept) return null;
  async function toggle() {
    const wanted = !isOn(board);
    if (wanted && (await Notification.requestPermission()) !== "granted")
      return board.say({
        text: "The browser blocks notifications. Allow them in its settings for this site.",
        failed: true,
      });
    board.source.kept("notify", wanted ? "on" : "off");
    board.say({ text: wanted ? "You will be notified when something needs you." : "Notifications are off." });
  }
  return iconButton("bell", "Notify me when something needs me", toggle, {
    class: "bell",
    "aria-pressed": isOn(board),
  });
}
