"""How a step is run: in a process of its own, with its log, its provenance and one message if it fails."""
