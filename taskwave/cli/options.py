"""The flags that choose a store. They are apart from common.py, whose imports `serve` cannot wait for."""

from collections.abc import Callable
from typing import Any

import click


def store_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --db and --project to a command."""
    db = click.option("--db", metavar="FILE|URL", help="The store: a file or a postgresql:// URL. Also TASKWAVE_DB.")
    project = click.option("--project", metavar="FOLDER", help="The project. By default it is found from here.")
    return db(project(command))
