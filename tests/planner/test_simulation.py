from benchmarks.routing import failures


async def test_affinity_fails_fewer_tasks_than_least_loaded(record_property):
    """No skills are declared, so all that affinity knows it learned from attempts."""
    counts = {
        strategy: sum([await failures(strategy, seed, 180) for seed in (0, 1)])
        for strategy in ("least_loaded", "affinity")
    }
    record_property("failed_of_360", counts)
    assert counts["affinity"] < 0.85 * counts["least_loaded"], counts
