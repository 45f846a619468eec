"""Two clones that import the same file."""

PLAN = """\
# Launch

## Build

- [x] Ticked in the file
- [ ] Untouched
- [ ] Done by ada
- [ ] Held by bob
- [ ] Noted by both
"""


def titled(clone, title):
    """The tasks with this title that are not cancelled."""
    found = clone.documents().values()
    return [each["id"] for each in found if each["title"] == title and each.get("state") != "cancelled"]


def test_the_copy_that_was_worked_on_stays_and_the_other_is_cancelled(team):
    ada = team.clone("ada")
    ada.share()
    bob = team.clone("bob")
    for clone in (ada, bob):
        (clone.folder / "plan.md").write_text(PLAN)
        clone.import_plan(path="plan.md")
        clone.update_task(id=titled(clone, "Noted by both")[0], note=f"From {clone.folder.name}")
    (done,), (held,) = titled(ada, "Done by ada"), titled(bob, "Held by bob")
    ada.finish_task(id=done, result="Shipped")
    token = bob.claim_task(id=held, agent="bob")["token"]
    extra = bob.new("Extra", parent=titled(bob, "Build")[0], depends_on=titled(bob, "Untouched"))

    ada.push()
    told = bob.push()["warnings"]
    assert sorted(ada.pull()["warnings"]) == sorted(told)
    assert len(told) == 2 and "spare copies were cancelled" in told[0] and "both stay" in told[1]
    assert ada.documents() == bob.documents()

    counts = {title: len(titled(ada, title)) for title in ("Launch", "Ticked in the file", "Noted by both")}
    assert counts == {"Launch": 1, "Ticked in the file": 1, "Noted by both": 2}
    assert (titled(ada, "Done by ada"), titled(ada, "Held by bob")) == ([done], [held])
    assert [ada.get(held)["parent"]] == [ada.get(extra)["parent"]] == titled(ada, "Build")
    assert ada.get(extra)["depends_on"] == titled(ada, "Untouched")
    assert bob.finish_task(id=held, token=token)["task"]["status"] == "done"
    for clone in (ada, bob):
        before = clone.documents()
        clone.import_plan(path="plan.md")
        assert clone.documents() == before
