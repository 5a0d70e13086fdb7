"""A machine's derived model: its equations, its reduction and its generated functions."""
