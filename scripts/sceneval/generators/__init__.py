"""The protocol of a generator, how one is found, and how it grows a tree."""
