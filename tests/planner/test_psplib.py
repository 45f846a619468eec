"""The planner against PSPLIB's published project graphs."""

from statistics import mean

import pytest

from benchmarks.psplib import read_instance
from tests.support import SHARED, Desk

FILES = sorted((SHARED / "psplib").glob("*.sm"))


@pytest.mark.skipif(not FILES, reason="the PSPLIB files are not beside the checkout")
def test_critical_paths_are_the_published_ones_and_forecasts_are_near_the_bound(tmp_path):
    gaps = []
    for path in FILES:
        tasks, published = read_instance(path)
        with Desk(tmp_path, str(tmp_path / f"{path.stem}.db")) as tw:
            minutes = dict(zip(tw.create_tasks(tasks=tasks)["ids"], (t["estimate"] for t in tasks), strict=True))
            schedule = tw.schedule_tasks(workers=4)
        assert schedule["critical_path"]["minutes"] == published, path.name
        assert sum(minutes[task] for task in schedule["critical_path"]["ids"]) == published
        bound = max(published, sum(minutes.values()) / 4)
        assert schedule["forecast"]["lower_bound"] == bound <= schedule["forecast"]["minutes"]
        gaps.append(schedule["forecast"]["minutes"] / bound - 1)
    print(f"{len(gaps)} files: mean gap {mean(gaps):.2%}, worst {max(gaps):.2%}")
    assert mean(gaps) <= 0.05
