"""From the symbolic model to source code."""
