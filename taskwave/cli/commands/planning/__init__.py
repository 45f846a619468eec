"""Commands that turn a document, a request or a workflow into tasks."""
