"""Shared basics: errors, argument checks, files, threads and small numerical tools."""

# Nearly every module needs the errors and the type aliases, so they are exported here.
from .errors import *  # noqa: F403
from .types import *  # noqa: F403
