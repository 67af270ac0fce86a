"""Measuring: the tests of Kaut and Wallace and those added to them. They solve, and write tables."""
