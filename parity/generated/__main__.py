import sys

from parity.generated.command import main

if __name__ == "__main__":
    sys.exit(main())
