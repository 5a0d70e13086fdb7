"""From a chain to its equations and their exact reduction, by sympy."""
