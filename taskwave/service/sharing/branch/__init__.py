"""The branch that holds a shared plan: its files, their checks, and the calls to git."""
