"""Running tasks in git worktrees. Nothing here reads or writes the plan.

`client` calls git, `target` checks the integration branch's name, and `worktrees` gives each task a branch.
`task_worktree` commits a worker's files, `leftovers` finds what no commit carries, and `merging` merges.
`changes` reads what a merge would bring, for a review.
"""
