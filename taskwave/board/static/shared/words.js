// How statuses, counts and times are worded.

export const STATUS = {
  ready: "Ready",
  waiting: "Waiting",
  active: "Active",
  review: "In review",
  paused: "Paused",
  needs_input: "Question",
  failed: "Failed",
  stranded: "Stranded",
  done: "Done",
  skipped: "Skipped",
  cancelled: "Cancelled",
};

export const PRIORITIES = ["critical", "high", "medium", "low"];

const HALF_A_YEAR_MS = 182 * 24 * 60 * 60_000;

/** The status to show: the task's own, or "stranded" if it can never start. */
export function shownStatus(task) {
  return task.stranded && ["waiting", "ready"].includes(task.status) ? "stranded" : task.status;
}

/** A number with thousands separators. */
export function figure(count) {
  return count.toLocaleString("en");
}

/** A count and its noun, as in "1 task" or "2 tasks". */
export function counted(count, noun) {
  return `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Minutes as "45m" or "2h 30m". There are no days, because a working day has no agreed length. */
export function duration(minutes) {
  const whole = Math.round(minutes);
  if (whole < 60) return `${minutes < 10 ? +minutes.toFixed(1) : whole}m`;
  if (whole >= 6000) return `${figure(Math.round(whole / 60))}h`;
  return `${Math.floor(whole / 60)}h${whole % 60 ? ` ${whole % 60}m` : ""}`;
}

/** A time relative to now, or its date if it is more than a day away. */
export function when(timestamp) {
  const minutes = (Date.now() - Date.parse(timestamp)) / 60_000;
  if (Math.abs(minutes) < 1) return minutes < -0.1 ? "in under a minute" : "just now";
  if (Math.abs(minutes) >= 24 * 60) return new Date(timestamp).toLocaleDateString([], { dateStyle: "medium" });
  const span = Math.abs(minutes) < 60 ? `${Math.trunc(Math.abs(minutes))}m` : `${Math.trunc(Math.abs(minutes) / 60)}h`;
  return minutes > 0 ? `${span} ago` : `in ${span}`;
}

/** A date such as "Jan 31", with its year if it is more than half a year away. */
export function day(iso) {
  // Without a time, the browser would read it as midnight in UTC, which may be the day before here.
  const date = new Date(iso.length === 10 ? `${iso}T00:00` : iso);
  if (isNaN(date)) return iso;
  const year = Math.abs(date - Date.now()) < HALF_A_YEAR_MS ? undefined : "numeric";
  return date.toLocaleDateString([], { month: "short", day: "numeric", year });
}

/** A name as a label: "needs_input" becomes "Needs input". */
export function sentence(text) {
  return capitalized(text.replaceAll("_", " "));
}

/** The text with its first letter in upper case. */
export function capitalized(text) {
  return text[0].toUpperCase() + text.slice(1);
}
