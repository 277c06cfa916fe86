import sys

from osc_verify.cli import main

sys.exit(main())
