"""Judging: tables in, typed findings out. Nothing here solves, and nothing is put into words."""
