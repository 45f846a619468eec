from taskwave.store.backups.folders import Folder


def test_an_upgrade_continues_a_plan_and_shares_its_fate(tmp_path):
    folder = Folder(tmp_path)

    def fates_after(*kinds):
        for kind in kinds:
            folder.new_backup(kind).snapshot.touch()
        return [folder.fate(backup) for backup in folder.backups()]

    assert fates_after("first", "upgrade", "first") == [None] * 3
    assert fates_after("first") == [None, "replaced", "replaced", "replaced"]
    fates_after("upgrade", "first")
    folder.give_up()
    assert fates_after("first") == [None, *["before --fresh"] * 3, *["replaced"] * 3]
