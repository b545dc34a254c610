"""One module a command, whose function has the module's name. `ALIASES` lists other spellings.

Each folder is a panel of `--help`, titled by its docstring. Commands import the library inside
their function, so that `--help` does not wait for it.
"""
