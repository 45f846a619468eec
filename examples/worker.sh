#!/bin/sh
# A worker for `taskwave run`. It does tasks titled "Write FILE", where an agent would do any.
set -eu

# The brief comes on standard input. Its first line is "# ID: TITLE", and its third begins the description.
brief=$(cat)
file=$(printf '%s\n' "$brief" | sed -n '1s/^# tw-[0-9]*: Write \([a-z]*\.txt\)$/\1/p')

case $file in
"")
    taskwave act "$TASKWAVE_TASK" ask "I only know how to write .txt files. What should I do?"
    exit
    ;;
menu.txt)
    # The worktree already holds the work of this task's prerequisites.
    cat soup.txt bread.txt cake.txt >menu.txt
    # Only a proof completes a task with criteria: an exit code alone sends it to review.
    [ "$(wc -l <menu.txt)" -eq 3 ]
    taskwave done "$TASKWAVE_TASK" --proof "wc -l counts 3 lines in menu.txt"
    ;;
*)
    printf '%s\n' "$brief" | sed -n 3p >"$file"
    ;;
esac

# The end of the output becomes the task's result, which later tasks find in their briefs.
echo "Wrote $file."
