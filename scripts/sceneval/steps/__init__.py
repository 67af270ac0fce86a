"""One thin module a rule, whose `main(job)` reads files, calls the library and writes files."""
