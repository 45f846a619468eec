// A fixed picture made from the reply of schedule_tasks, for a host that lets its Apps read nothing.

/** Convert the reply to the shape of the server's "plan" page. */
export function snapshot(reply, goal) {
  const path = reply.critical_path?.ids ?? [];
  const earlier = new Set();
  const rows = (reply.waves ?? []).map(({ wave, count, tasks }) => {
    const cards = tasks.map((task) => {
      const previous = path[path.indexOf(task.id) - 1];
      const critical_after = earlier.has(previous) ? previous : undefined;
      const after = [...new Set([...(task.depends_on ?? []), previous])].filter((id) => earlier.has(id));
      return { ...task, parent: null, critical: path.includes(task.id), critical_after, after };
    });
    for (const task of tasks) earlier.add(task.id);
    const rest = count > tasks.length ? [{ id: `wave-${wave}`, more: count - tasks.length }] : [];
    return { key: `wave-${wave}`, kind: "wave", number: wave, cards: [...cards, ...rest] };
  });
  if (reply.stuck) {
    const cards = reply.stuck.filter((cause) => !earlier.has(cause.id));
    if (cards.length) rows.push({ key: "stuck-1", kind: "stuck", number: 1, cards });
  }
  const unestimated = rows.flatMap((row) => row.cards).filter((card) => card.critical && card.estimate == null);
  return {
    goal: goal && { id: goal, title: `Goal ${goal}` }, // the reply does not have its title
    state: reply.state,
    counts: {}, // the reply lists only some tasks, so it cannot give them
    progress: reply.progress,
    wave_count: reply.wave_count,
    critical_minutes: reply.critical_path?.minutes ?? 0,
    critical_unestimated: unestimated.length,
    remark: reply.cursor && "Only part of the plan fits here. Run taskwave board to see it all.",
    graph: { rows: rows.length ? rows : undefined },
  };
}
