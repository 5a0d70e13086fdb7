"""The words of LinuxCNC's dialect that are understood, and why the others are refused."""

RAPID, FEED, CLOCKWISE, COUNTERCLOCKWISE, NO_MOTION = 0, 1, 2, 3, 80
CYCLES = (73, 74, 81, 82, 83, 84, 85, 86, 87, 88, 89)

# The first axis, the second, and the one along the plane's normal.
PLANE_AXES: dict[float, tuple[int, int, int]] = {17: (0, 1, 2), 18: (2, 0, 1), 19: (1, 2, 0)}

_GROUPS: dict[str, tuple[float, ...]] = {
    "motion": (RAPID, FEED, CLOCKWISE, COUNTERCLOCKWISE, NO_MOTION, *CYCLES),
    "once": (4, 10, 28, 28.1, 30, 30.1, 52, 53, 92, 92.1, 92.2, 92.3),
    "plane": (17, 18, 19),
    "units": (20, 21),
    "length": (43, 43.1, 49),
    "system": (54, 55, 56, 57, 58, 59, 59.1, 59.2, 59.3),
    "blending": (61, 61.1, 64),
    "distance": (90, 91),
    "centres": (90.1, 91.1),
    "retract": (98, 99),
}
GROUP_OF = {code: group for group, codes in _GROUPS.items() for code in codes}
# Modes of feed and speed, and codes that switch off something that is refused anyway.
HARMLESS_G = {8, 15, 40, 69, 94, 95, 96, 97}

STOPS = {0, 1, 2, 30, 60}
ENDS = {2, 30}
TOOL_CHANGE, SET_TOOL = 6, 61
# Any other M code may take X, Y or Z as its own arguments.
M_BESIDE_MOVES = {*STOPS, *range(3, 10), 13, 14, 19, *range(48, 54), *range(61, 69)}
M_WITH_E = {66, 67, 68}

SUBROUTINES = "Subroutines and loops cannot be followed. Post the program without them."
_REASONS = {
    "G41 G41.1 G42 G42.1": "Cutter radius compensation fails on short lines. Post the tool's centre path.",
    "G93": "Inverse-time feed would change when a move is split. Post the program with G94.",
    "G32 G33 G33.1 G76": "A move in step with the spindle cannot be corrected. Run it as its own program.",
    "G31 G38.2 G38.3 G38.4 G38.5": "Probing ends at an unknown place. Run it as its own program.",
    "G5 G5.1 G5.2 G5.3": "Splines are not converted. Post the program with lines and arcs.",
    "G16 G51 G68": "Polar, scaled and rotated coordinates are not followed. Post plain coordinates.",
    "G7": "Diameter mode is not followed. Post the program with radii (G8).",
    "G43.2 G44": "This kind of tool offset is not followed. Use G43 or G43.1.",
    "G65 G66 M97 M98 M99 M198": SUBROUTINES,
    "M70 M71 M72 M73": "Saved modes are not followed. State the modes in the program.",
    "M29": "This rigid tapping mode would end at the first corrected move. Tap in a program of its own.",
}
REFUSED = {word: reason for words, reason in _REASONS.items() for word in words.split()}
