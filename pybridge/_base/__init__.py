"""What everything stands on: errors, checks, files, threads and small numerics."""

# Nearly every module needs the errors and the type aliases, so they are exported here.
from .errors import *  # noqa: F403
from .types import *  # noqa: F403
