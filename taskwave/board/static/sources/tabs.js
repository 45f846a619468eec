// Passing the token from an open tab to a new one, so that a link without a token works there.
// Only pages of the same origin can use the channel, and nothing is stored once the last tab has closed.

const ANSWER_MS = 1500;
const channel = new BroadcastChannel("taskwave");

/** Resolve to another tab's { token, agent }, or to null if none answers. */
export function askOtherTabs() {
  return new Promise((resolve) => {
    channel.addEventListener("message", ({ data }) => data.token && resolve(data));
    channel.postMessage({ asks: true });
    setTimeout(resolve, ANSWER_MS, null);
  });
}

/** Answer new tabs with `access()`. It must return nothing unless the server accepts this tab's token right now. */
export function answerOtherTabs(access) {
  channel.addEventListener("message", ({ data }) => data.asks && access() && channel.postMessage(access()));
}
