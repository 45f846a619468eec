#!/bin/sh
# Runs a small plan in git worktrees, with worker.sh in place of an agent. Needs git and taskwave on PATH.
# It works in a temporary repository, which it removes afterwards.
set -eu

worker=$(cd "$(dirname "$0")" && pwd)/worker.sh
project=$(mktemp -d)
trap 'rm -rf "$project"' EXIT
cd "$project"
unset TASKWAVE_DB

git init --quiet
git -c user.name=Example -c user.email=example@localhost commit --quiet --allow-empty --message "Start"

taskwave call create_tasks '{"tasks": [
    {"key": "soup", "title": "Write soup.txt", "description": "Leek soup"},
    {"key": "bread", "title": "Write bread.txt", "description": "Rye bread"},
    {"key": "cake", "title": "Write cake.txt", "description": "Plum cake"},
    {"title": "Write menu.txt", "depends_on": ["soup", "bread", "cake"], "criteria": ["It lists three dishes"]}
]}' >/dev/null

taskwave run --worktrees -- sh "$worker"

git merge --quiet --ff-only taskwave/integration
echo
cat menu.txt
