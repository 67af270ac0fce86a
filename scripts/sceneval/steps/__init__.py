"""One thin module a rule, whose `main(job, **params)` reads files, calls the library and writes files."""
