import sys

from mopricing.cli import main

sys.exit(main())
