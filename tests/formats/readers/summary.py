"""A plan in a form that is short to compare."""


def tasks(plan):
    """Each task's title, with its state and the titles of its prerequisites."""
    return {
        item.title: (item.state, [other.title for other in item.depends_on]) for item in plan.items if not item.group
    }
