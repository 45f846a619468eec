"""Gates: the review and the criteria that stand between a task and done.

The rule: nobody takes their own work around a gate. Anyone else may lift a gate, and the task then shows it.

`rule.enforce` checks every change before it is committed, by comparing each task with how it was before. So a new
kind of write is covered without calling anything here. `lifts` says what counts as going around a gate, `waits`
says which gates a task waits for, and `authors` says whose work a task is.
"""
