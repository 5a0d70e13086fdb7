"""The command line: one module a command. It only parses and prints."""
