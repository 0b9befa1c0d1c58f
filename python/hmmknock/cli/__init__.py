"""The command line: flags in, words out. Heavy imports wait until a command runs."""

from hmmknock.cli.commands import main

__all__ = ["main"]
