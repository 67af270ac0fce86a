"""Our own Parquet files."""
