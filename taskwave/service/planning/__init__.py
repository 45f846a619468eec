"""Getting steps written: by the caller, a model, a workflow or a plain request."""
