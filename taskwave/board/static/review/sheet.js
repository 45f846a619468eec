// The review of one task: what was asked, what was proven and what changed, with Approve and Reject.
//
// Unlike the rest of the page, it does not follow the plan. It keeps the task as it was opened and sends that version,
// so an approval applies only to what was shown.

import { h } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { markdown } from "../shared/markdown.js";
import { iconButton, moment, section } from "../shared/parts.js";
import { STATUS, counted, figure } from "../shared/words.js";
import { clearComments, commentList, commentsOf, withComments } from "./comments.js";
import { changedFiles } from "./files.js";

/** Whether a task is in review with a runner's commits, and this page can show them. */
export function hasChanges(board, task) {
  return task.status === "review" && task.work?.state === "pending" && Boolean(board.source.files);
}

/** Open the review of the task with this id. */
export async function openReview(board, id) {
  await board.open(id);
  const { task } = board;
  if (task?.id !== id) return;
  if (task.status !== "review") {
    board.show(null);
    return board.say({ text: `${id} is not in review.` });
  }
  const review = { task, loading: hasChanges(board, task) };
  board.draft(id).reviewed = task.version;
  board.toast = null;
  board.show({ name: `Review ${id}`, draw: () => sheet(board, review) });
  document.querySelector(".review-body").focus();
  if (!review.loading) return;
  try {
    review.changes = await board.source.read("changes", { id, version: task.version });
  } catch (fault) {
    review.fault = fault;
  }
  review.loading = false;
  board.draw();
}

function sheet(board, review) {
  const { task } = review;
  const outdated = board.task?.version !== task.version || review.fault?.code === "version_conflict";
  return h(
    "div.review",
    null,
    h(
      "header",
      null,
      h("span.pill.is-review", null, icon("review"), STATUS.review),
      h("h2.name", { dir: "auto", title: task.title }, task.title),
      h("span.id", null, task.id),
      h("span.gap"),
      iconButton("close", "Close (Esc)", () => board.show(null)),
    ),
    outdated &&
      !review.sending &&
      h(
        "p.outdated",
        { role: "alert" },
        "This task changed after you opened it. Your comments are kept.",
        h("button.action", { onclick: () => openReview(board, task.id) }, "Show it as it is now"),
      ),
    h(
      "div.review-body",
      { tabindex: 0, role: "group", "aria-label": "The work" },
      h(
        "div.claims",
        { tabindex: 0, role: "group", "aria-label": "What was asked and handed in" },
        claims(board, review),
      ),
      h("div.changes", null, changes(board, review)),
    ),
    board.canAct && verdict(board, review),
  );
}

function claims(board, { task, changes }) {
  const proven = task.criteria?.filter(({ proof }) => proof).length;
  const count = task.criteria && h("span.quiet", null, `${proven} of ${task.criteria.length} proven`);
  const comments = commentList(board, task.id);
  return [
    section("Criteria", task.criteria && h("dl.proofs", null, task.criteria.map(criterion)), count),
    section(task.finished_by ? `Result from ${task.finished_by}` : "Result", markdown(task.result)),
    section("Description", markdown(task.description)),
    changes && section(counted(changes.commit_count, "commit"), commits(changes)),
    section("Your comments", comments.length > 0 && comments),
  ];
}

function criterion({ text, proof }) {
  const status = proof ? "done" : "waiting";
  return h(
    "div",
    null,
    h("dt", null, h("span.mark", { class: `is-${status}` }, icon(status)), markdown(text)),
    h("dd", { class: !proof && "unproven" }, proof ? markdown(proof) : "No proof. Your approval will stand as one."),
  );
}

function commits({ commits: listed, commit_count: count, branch, into, includes }) {
  const line = ({ id, author, at, subject }) =>
    h(
      "li",
      null,
      h("code.quiet", { title: id }, id.slice(0, 7)),
      h("div", null, h("p", { dir: "auto" }, subject), h("p.quiet", null, `${author} · `, moment(at))),
    );
  return [
    h("p.route.quiet", null, h("code", null, branch), " into ", h("code", null, into)),
    includes.length > 0 && h("p.route", null, `This also holds unmerged work of ${includes.join(", ")}.`),
    count > listed.length && h("p.quiet", null, `${figure(count - listed.length)} earlier ones are not listed.`),
    h("ol.commits", null, listed.map(line)),
  ];
}

function changes(board, review) {
  if (review.changes) return changedFiles(board, review);
  const say = (text) => h("p.summary", { role: "status" }, text);
  if (review.loading) return say("Reading the changes…");
  if (review.fault) return review.fault.code !== "version_conflict" && say(`No diff. ${review.fault.message}`);
  const { work } = review.task;
  if (work?.state === "pending") return say("To see the diff, run taskwave board.");
  if (work?.state === "merged") return say(`${work.into} already holds this work.`);
  return say("No commits wait to be merged. Work from taskwave run --worktrees has its diff here.");
}

function verdict(board, review) {
  const { id, version } = review.task;
  const draft = board.draft(id);
  const comments = commentsOf(board, id).length;

  async function send(action, past) {
    const note = withComments(board, id, draft.note);
    if (review.sending || review.loading) return;
    review.hint = action === "reject" && !note && "Say what must change, here or on a line. Then reject.";
    review.sending = !review.hint;
    board.draw();
    if (review.hint) return document.querySelector(".verdict textarea").focus();
    const done = await board.act("update_task", { id, version, action, note }, `${past} ${id}`);
    review.sending = false;
    if (!done) return board.draw();
    draft.note = "";
    clearComments(board, id);
    board.show(null);
    document.querySelector(".detail")?.focus();
  }

  const prompt = "Feedback, needed to reject";
  const oninput = (event) => (draft.note = event.target.value);
  const busy = { "aria-disabled": Boolean(review.sending || review.loading) };
  return h(
    "footer.verdict",
    null,
    review.hint && h("p.hint", { role: "alert" }, review.hint),
    h("textarea.field", {
      rows: 1,
      dir: "auto",
      placeholder: prompt,
      "aria-label": prompt,
      value: draft.note,
      oninput,
    }),
    comments > 0 && h("span.quiet", null, `with ${counted(comments, "comment")}`),
    h("button.action", { key: "reject", ...busy, onclick: () => send("reject", "Rejected") }, "Reject"),
    h("button.action.main", { key: "approve", ...busy, onclick: () => send("approve", "Approved") }, "Approve"),
  );
}
