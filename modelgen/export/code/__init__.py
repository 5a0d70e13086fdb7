"""The whole model and its inverse as source code, printed from the symbolic program."""
