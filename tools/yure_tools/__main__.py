import sys

from yure_tools.cli import main

sys.exit(main())
