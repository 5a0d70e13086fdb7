"""The files that controllers load. Each module knows one format's sign and layout."""
