"""Adding steps to a plan from a caller, a model, a workflow or a document, and parsing plain requests."""
