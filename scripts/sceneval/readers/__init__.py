"""What users bring: tables, SMPS files and their own code."""
