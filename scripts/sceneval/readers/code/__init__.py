"""Running a user's Python files, and hearing what they read."""
