"""Find the dots of a square grid in a height map, point cloud or image, and number them."""

from modelgen.detect.dots.grid import DotGrid, detect_dots

__all__ = ["DotGrid", "detect_dots"]
