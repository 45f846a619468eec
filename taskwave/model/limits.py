"""Sizes past which a call is refused or a reply is cut."""

TASKS_PER_CREATE = 1_000
TITLE_CHARS = 1_000
TEXT_CHARS = 200_000
NESTING = 50
MESSAGE_BYTES = 16 * 1024 * 1024
FILE_BYTES = 100 * 1024 * 1024
REPLY_CHARS = 16_000

# Up to this many open tasks the order of ready work is exact.
EXACT_ORDER_TASKS = 2_000

# A search ranks only this many of its newest matches, and lists older ones after them.
# Little is lost, because words that match so many tasks are of little use for ranking.
RANKED_MATCHES = 5_000

# A longer time in the settings counts as this one, about 30 years. Dates and timers can hold it.
LONGEST_SECONDS = 10**9

# Whole numbers stay exact in JavaScript clients and fit a BIGINT.
LARGEST_NUMBER = 2**53 - 1
