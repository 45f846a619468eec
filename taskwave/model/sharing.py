"""The names that a plan shared through git has, in git and in the store."""

BRANCH = "taskwave/plan"

# The record that makes a store part of a shared plan. See `Link` in service/core/sharing/link.py.
LINK = "share/link"

# The calls of the changes that sharing makes. They cannot be undone.
PULL = "pull"
SHARE = "share"

# The author of the notes that say what a merge decided. Each clone warns of such a note when it arrives.
MERGE_AUTHOR = "taskwave pull"

# A change with this call has rewritten text outside the log. After it, a push compares every task.
REDACT = "redact"
