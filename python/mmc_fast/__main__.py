"""``python -m mmc_fast`` is the ``mmc-fast`` command."""

import sys

from ._cli import main

if __name__ == "__main__":
    sys.exit(main())
