// Which versions of tasks this page made itself. A quick reader acts again before the page shows their last action.
// That is no conflict, but a change by anyone else in between is one.

export class OwnVersions {
  #made = new Set();

  /** Remember the versions that the page's own `change` made. `tasks` were read after it. */
  note(change, tasks) {
    for (const task of tasks) if (task?.changed === change) this.#made.add(`${task.id} ${task.version}`);
  }

  /** Return `now` if this page made every version since `seen`. Otherwise return `seen`, which will be refused. */
  follow(seen, now) {
    if (now?.id !== seen.id || now.version <= seen.version) return seen;
    for (let version = seen.version + 1; version <= now.version; version++) {
      if (!this.#made.has(`${seen.id} ${version}`)) return seen;
    }
    return now;
  }
}
