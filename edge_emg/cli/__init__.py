"""The command line: parse, call the library, print. One module a command, each with a `command`."""

import gc

# Imports make many objects and no garbage. Looking through them again and again takes a tenth of the start.
gc.set_threshold(100_000)
