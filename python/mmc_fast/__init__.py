"""Random walks on multiplex networks."""

from ._errors import *  # noqa: F403
from ._io import *  # noqa: F403
