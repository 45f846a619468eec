import contextlib
import os
import random
from pathlib import Path

import pytest

from taskwave import TaskwaveError
from taskwave.formats.writing import replace_file
from taskwave.service.transfer import import_plan
from tests.support import cli


def sync(tw, text=None, **options):
    path = tw.folder / "plan.md"
    if text is not None:
        path.write_bytes(text.encode())
    return tw.run(import_plan.sync(tw.project, path, **options))


def written(tw):
    return (tw.folder / "plan.md").read_bytes().decode()


def test_ticks_and_new_items_come_in_and_finished_work_goes_out(tw):
    sync(tw, "- [ ] a\n- [ ] b\n")
    tw.finish_task(id="tw-1")
    reply = sync(tw, "- [ ] c\n- [ ] a\n- [X] b\n")
    assert (reply["created"], reply["updated"], reply["ticked"]) == (1, 1, ["tw-1"])
    assert written(tw) == "- [ ] c\n- [X] a\n- [X] b\n"
    assert tw.statuses() == {"a": "done", "b": "done", "c": "ready"}
    assert "change" not in sync(tw)


def test_reopening_on_either_side_reaches_the_other(tw):
    sync(tw, "- [ ] a\n- [x] b\n")
    tw.finish_task(id="tw-1")
    sync(tw)
    tw.act("tw-2", "reopen")
    assert sync(tw, "- [ ] a\n- [x] b\n")["unticked"] == ["tw-2"]
    assert (written(tw), tw.statuses()) == ("- [ ] a\n- [ ] b\n", {"a": "ready", "b": "ready"})


def test_the_last_tick_completes_the_parent_on_both_sides(local):
    sync(local, "- [ ] a\n  - [ ] b\n")
    sync(local, "- [ ] a\n  - [x] b\n")
    assert written(local) == "- [x] a\n  - [x] b\n"


def test_a_parent_that_arrived_open_keeps_its_tick(local):
    sync(local, text := "- [x] a\n  - [ ] b\n")
    assert (written(local), local.statuses()["a"]) == (text, "waiting")


def test_where_both_sides_changed_neither_is_lost(tw):
    sync(tw, "- [ ] a\n- [ ] b\n")
    tw.act("tw-1", "cancel")
    tw.finish_task(id="tw-2")
    for _ in range(2):
        assert sync(tw, text := "- [x] a\n- [ ] ~~b~~\n")["conflicts"] == 2
        assert (written(tw), tw.statuses()) == (text, {"a": "cancelled", "b": "done"})


def test_a_dry_run_touches_neither_side(local):
    sync(local, "- [ ] a\n")
    local.finish_task(id="tw-1")
    assert sync(local, text := "- [ ] a\n- [ ] b\n", dry_run=True)["ticked"] == ["tw-1"]
    assert (written(local), local.statuses()) == (text, {"a": "done"})


def test_a_failed_write_leaves_the_file_and_the_store_as_they_were(local, monkeypatch):
    sync(local, "- [ ] a\n")
    local.finish_task(id="tw-1")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(TaskwaveError, match="No space left"):
        sync(local, text := "- [ ] a\n- [ ] b\n")
    assert (written(local), local.statuses()) == (text, {"a": "done"})
    assert sorted(path.name for path in local.folder.iterdir()) == [".taskwave", "plan.md"]


def test_an_edit_made_meanwhile_is_not_overwritten():
    Path("plan.md").write_bytes(b"edited")
    with pytest.raises(TaskwaveError, match="edited meanwhile"):
        replace_file(Path("plan.md"), b"ours", expected=b"as read")
    assert Path("plan.md").read_bytes() == b"edited"


@pytest.mark.skipif(os.name == "nt", reason="needs symlinks and modes")
def test_a_link_stays_a_link_and_the_mode_is_kept():
    real, link = Path("real.md"), Path("link.md")
    real.write_text("- [ ] a\n")
    real.chmod(0o640)
    link.symlink_to(real)
    cli("sync", link)
    cli("done", "tw-1")
    assert "Ticked: tw-1" in cli("sync", link).stdout
    assert (link.is_symlink(), real.stat().st_mode & 0o777, real.read_text()) == (True, 0o640, "- [x] a\n")


def test_only_markdown_is_synced(local):
    with pytest.raises(TaskwaveError, match="taskwave import"):
        sync(local, '{"id": "a", "title": "A"}')


@pytest.mark.parametrize(
    ("mark", "encoding", "named", "title"),
    [
        *(("\ufeff", name, None, "計画 🙂") for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")),
        ("", "utf-16-le", None, "Café"),
        ("", "utf-16-be", None, "Café"),
        ("", "cp1252", None, "Café €"),
        ("", "shift_jis", "shift_jis", "ゼロの表"),  # second bytes that are "[" and a backslash
        ("", "gbk", "gbk", "修复登录"),
        ("", "cp1251", "cp1251", "Проверка"),
    ],
)
def test_the_write_back_keeps_each_encoding(local, mark, encoding, named, title):
    def content(box):
        return f"{mark}# {title}\r\n\r- [{box}] {title} \t\n-[{box}] b\r\n- [ ] c".encode(encoding)

    path = local.folder / "plan.md"
    path.write_bytes(content(" "))
    sync(local, encoding=named)
    assert local.finish_task(id="tw-2")["task"]["title"] == title
    local.finish_task(id="tw-3")
    sync(local, encoding=named)
    assert path.read_bytes() == content("x")


def test_an_undone_sync_leaves_the_file_alone_and_can_be_made_again(local):
    sync(local, "- [ ] a\n- [ ] b\n")
    local.undo(change=sync(local, text := "- [x] a\n- [ ] b\n")["change"])
    assert (written(local), local.statuses()) == (text, {"a": "ready", "b": "ready"})
    sync(local)
    assert (written(local), local.statuses()["a"]) == (text, "done")


TITLES = ["Test", "Test", "Café [ ] crème", "a | b \\[x]", "`- [ ] code`", "trailing  ", "1.0 release", "“q”\x0c z"]
NOISE = ["", "```\n- [ ] fenced\n```", "<!--\n- [ ] hidden\n-->", "## Part", "\nProse with [ ] in it.\n", "- [C](url)"]


@pytest.mark.parametrize("seed", range(40))
def test_the_write_back_changes_the_finished_boxes_and_no_other_byte(local, seed):
    dice = random.Random(seed)
    mark, encoding = dice.choice([("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-be"), ("", "cp1252")])
    lines, boxes = [], {}
    for _ in range(dice.randint(1, 20)):
        lines += dice.choice(NOISE).split("\n") if dice.random() < 0.4 else []
        lines += ["- Group"] if (indent := dice.choice(["", "", "  ", "\t", " " * 7])) else []
        lines.append(f"{indent}{dice.choice(['-', '*', '+', '3.'])} [@] {dice.choice(TITLES)}")
        boxes[len(lines)] = dice.choice("  x")
    ends = [dice.choice(["\n", "\r\n"]) for _ in lines[1:]] + [dice.choice(["", "\n"])]

    def content():
        filled = (line.replace("@", boxes.get(n, "")) for n, line in enumerate(lines, 1))
        return (mark + "".join(line + end for line, end in zip(filled, ends, strict=True))).encode(encoding)

    path = local.folder / "plan.md"
    path.write_bytes(content())
    created = sync(local)["created"]
    for task in local.query_tasks(ids=list(range(1, created + 1)), limit=100)["tasks"]:
        line = task["source"]["line"]
        if line in boxes and dice.random() < 0.5:
            local.finish_task(id=task["id"]) if boxes[line] == " " else local.act(task["id"], "reopen")
            boxes[line] = "x" if boxes[line] == " " else " "
    sync(local)
    assert path.read_bytes() == content()
    assert "change" not in sync(local)


@pytest.mark.parametrize("seed", range(25))
def test_any_mix_of_edits_on_both_sides_settles_and_keeps_the_store_sound(local, seed):
    dice = random.Random(seed)
    rows, made = [], 0
    for _ in range(8):
        for _ in range(dice.randint(1, 4)):
            made += 1
            rows.insert(dice.randint(0, len(rows)), [dice.randrange(3), dice.choice("  x"), f"T{made:03} w{made}"])
        dice.choice(rows)[0] = dice.randrange(3)
        dice.choice(rows)[1] = dice.choice(" x")
        rows.insert(dice.randrange(len(rows)), rows.pop())
        sync(local, "".join(f"{'  ' * depth}- [{mark}] {title}\n" for depth, mark, title in rows))
        text = written(local)
        again = sync(local)
        assert (again["created"], again["updated"], written(local)) == (0, 0, text)
        assert local.query_tasks()["total"] == made
        for row, line in zip(rows, text.splitlines(), strict=True):
            row[1] = line[line.index("[") + 1]
        for _ in range(4):
            one, other = dice.randint(1, made), dice.randint(1, made)
            edits = [{"action": action} for action in ("cancel", "skip", "reopen", "pause")]
            calls = [("claim_task", {}), ("finish_task", {}), ("finish_task", {"outcome": "review"})]
            calls += [("update_task", edit) for edit in (*edits, {"parent": other}, {"add_depends_on": [other]})]
            tool, arguments = dice.choice(calls)
            with contextlib.suppress(TaskwaveError):
                local.call(tool, id=one, **arguments)
        local.now += dice.choice([1, 4000])
