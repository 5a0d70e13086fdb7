"""The kinds of measurement. Each says what it should read, given the tool's pose and its own unknowns."""
