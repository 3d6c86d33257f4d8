"""`python -m anisophase`."""

import sys

from anisophase.cli import main

sys.exit(main())
