"""The names that a plan shared through git has, in git and in the store."""

BRANCH = "taskwave/plan"

# The record that makes a store part of a shared plan. See `Link` in service/core/sharing/link.py.
LINK = "share/link"

# The calls of the changes that sharing makes. They cannot be undone.
PULL = "pull"
SHARE = "share"

# A change with this call has rewritten text outside the log. After it, a push compares every task.
REDACT = "redact"
