"""What was measured and what is known beforehand, read from tables and checked."""
