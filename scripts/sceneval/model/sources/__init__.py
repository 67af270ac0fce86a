"""The ways in: each turns a model as its author wrote it into a template."""
