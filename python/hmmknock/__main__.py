"""``python -m hmmknock`` is the command ``hmmknock``."""

from hmmknock.cli import main

if __name__ == "__main__":
    main()
