"""`python -m apl_inf`."""

import sys

from apl_inf.cli import main

sys.exit(main())
