"""The protocol of a generator, the generators themselves, and how one grows a tree."""
