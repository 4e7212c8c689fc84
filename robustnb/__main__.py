"""``python -m robustnb`` is the ``robustnb`` command."""

import sys

from robustnb.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
