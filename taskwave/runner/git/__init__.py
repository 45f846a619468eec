"""Running tasks in git worktrees: `client` calls git, `worktrees` gives each task a branch, `merging` merges it."""
