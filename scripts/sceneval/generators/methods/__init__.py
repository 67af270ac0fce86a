"""One file or folder a generator, and nothing else. Its name is the generator's name in a config.

The Snakefile imports those that a study names, so each file here, and each folder's `__init__.py`, imports
NumPy and all that needs it only inside its functions.
"""
