"""The plan going in and out of the store, and checks of the store."""
