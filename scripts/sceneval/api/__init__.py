"""The public functions, and what they share with the command. `sceneval` imports each on first use."""
