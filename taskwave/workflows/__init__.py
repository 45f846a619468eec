"""Workflows: plans with parameters, written in YAML. Nothing here touches the store or the disk."""
