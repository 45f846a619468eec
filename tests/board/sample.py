"""A small plan that shows every kind of card. docs/images/board.png is its picture."""

# key, parent, minutes, prerequisites, title
_STEPS = [
    ("spec", "sync", 60, "", "Write down the sync protocol"),
    ("schema", "storage", 45, "spec", "Add revision numbers to notes"),
    ("cache", "storage", 90, "schema", "Keep notes in a local database"),
    ("queue", "storage", 120, "schema", "Queue edits made while offline"),
    ("feed", "server", 90, "schema", "Serve a feed of changes"),
    ("batch", "server", 60, "feed", "Accept edits in batches"),
    ("rule", "merging", 30, "spec", "Choose a rule for conflicts"),
    ("merge", "merging", 150, "queue rule", "Merge edits made on two devices"),
    ("badge", "screens", 30, "cache", "Show an offline badge"),
    ("status", "screens", 45, "badge queue", "Show what is waiting to sync"),
    ("resolve", "screens", 90, "merge", "Let people settle a conflict"),
    ("replay", "storage", 60, "batch queue", "Send the queue on reconnect"),
    ("flaky", "sync", 75, "replay merge", "Test on a flaky network"),
    ("beta", "sync", 30, "flaky resolve status", "Release to beta testers"),
    ("export", "move", 40, "", "Export the old help pages"),
    ("convert", "move", 60, "export", "Convert the pages to Markdown"),
    ("links", "move", 30, "convert", "Redirect the old links"),
    ("index", "move", 30, "convert", "Rebuild the search index"),
]
_PARENTS = [
    ("sync", None, "Ship offline sync"),
    ("storage", "sync", "Storage"),
    ("server", "sync", "Server"),
    ("merging", "sync", "Merging"),
    ("screens", "sync", "Screens"),
    ("move", None, "Move the help site"),
]
_MORE = {
    "feed": {
        "review": True,
        "description": "Clients ask for all changes after a revision, and get them in order, 500 at a time.",
        "criteria": ["A client can resume from any revision", "Deleted notes appear in the feed"],
        "files": ["server/feed/**"],
    },
    "queue": {"priority": "high"},
}


def write(call):
    """Make the plan with `call(tool, **arguments)`, and return each key's id."""
    tasks = [{"key": key, "parent": parent, "title": title} for key, parent, title in _PARENTS]
    tasks += [
        {"key": key, "parent": parent, "estimate": minutes, "depends_on": needs.split(), "title": title}
        | _MORE.get(key, {})
        for key, parent, minutes, needs, title in _STEPS
    ]
    ids = dict(
        zip((task["key"] for task in tasks), call("create_tasks", tasks=tasks, agent="planner")["ids"], strict=True)
    )

    def claim(key, agent):
        return {"id": ids[key], "token": call("claim_task", id=ids[key], agent=agent)["token"]}

    for key in ("spec", "schema", "cache", "export"):
        call("finish_task", **claim(key, "agent-1"), result="Merged.")
    proofs = [{"criterion": 1, "proof": "test_resume passes"}, {"criterion": 2, "proof": "test_tombstones passes"}]
    call("finish_task", **claim("feed", "agent-1"), result="GET /changes pages by revision.", evidence=proofs)
    call("finish_task", **claim("convert", "agent-3"), outcome="failed", result="14 pages have nested tables.")
    call("update_task", **claim("queue", "agent-2"), checkpoint="Edits are saved; ordering is next.")
    question = "If two devices edit one line, keep both or the later?"
    call("update_task", **claim("rule", "agent-1"), action="ask", note=question)
    return ids
