"""An issue is one task, whichever listing it arrives in."""

import json

import pytest

from tests.service.transfer.imports.plans import finish, load, ready

TITLES = ["Hull", "Mast", "Sail", "Rope", "Keel", "Oar", "Flag"]


def listing(*numbers, repository="boat", state="OPEN"):
    address = f"https://github.com/yard/{repository}/issues"
    return json.dumps([{"number": n, "title": TITLES[n], "state": state, "url": f"{address}/{n}"} for n in numbers])


def test_listings_that_hardly_overlap_share_their_issues(local):
    local.import_plan(text=listing(0, 1, 2))
    finish(local, 3)
    assert local.import_plan(text=listing(2, 3, 4, 5, 6))["created"] == 4
    assert load(local, listing(0, 6, state="CLOSED"), "closed.json")["closed"] == ["tw-1", "tw-7"]
    assert local.import_plan(text=listing(1, 2, 3, 4, 5))["created"] == 0
    assert ready(local) == ["Keel", "Mast", "Oar", "Rope"]
    assert "change" not in local.import_plan(text=listing(1, 2, 3, 4, 5))


@pytest.mark.parametrize("piped", [True, False])
def test_the_same_number_in_another_repository_is_other_work(local, piped):
    def bring(text):
        return local.import_plan(text=text) if piped else load(local, text, "issues.json")

    bring(listing(0, 1))
    finish(local, 1)
    assert bring(listing(0, 1, repository="raft"))["created"] == 2
    assert bring(listing(0, 1))["created"] == 0
    assert ready(local) == ["Hull", "Mast", "Mast"]


def test_a_second_download_updates_the_tasks_of_the_first(local):
    header = "Summary,Issue key,Status\n"
    load(local, f"{header}Hull,B-1,To Do\nMast,B-2,To Do\n", "Jira.csv")
    reply = load(local, f"{header}Hull,B-1,Done\nPay the rent,B-2,Done\n", "Jira (1).csv")
    assert (reply["created"], reply["closed"], ready(local)) == (1, ["tw-1"], ["Mast"])
