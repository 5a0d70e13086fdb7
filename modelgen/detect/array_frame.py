"""A ball array whose frame comes from one ball and two blocks, after Li et al., section 3.1.

The origin is the ball's centre, z is the first block's normal, x is z crossed with the second block's
normal, and y is z crossed with x.
"""

from collections.abc import Sequence

import numpy as np

from modelgen.arrays import Floats
from modelgen.detect.features import fit_each
from modelgen.detect.probed import Probed, read_probed
from modelgen.detect.reference import label_key
from modelgen.errors import ModelgenError, listing
from modelgen.geometry.shapes import Plane, Shape, Sphere, fit_plane, fit_sphere
from modelgen.tables import TableSource

# The sine of the smallest angle between the blocks.
LEAST_SINE = 0.2


def read_array(source: TableSource, marks: Sequence[str]) -> dict[str, Floats]:
    """Return the certified centres in the array's frame, from centres and normals or from probed points.

    `marks` holds the keys of the origin ball and of the two blocks.
    """
    features = read_probed(source, gaps=True)
    by_key = numbered_by_key(features, range(len(features)))
    places: dict[str, Floats] = {}
    for key, number in by_key.items():
        each = features[number]
        if len(each.points) > 1:
            shape = fit_parts([each], marks)[0]
            places[key] = shape.centre if isinstance(shape, Sphere) else as_plane(shape).normal
        elif key in marks[1:] and each.outward is not None:
            places[key] = each.outward
        elif key not in marks[1:] and len(each.points):
            places[key] = each.points[0]
        else:
            raise each.error("a ball needs its centre in x, y, z, and a block its normal in i, j, k. Add it.")
    normals = [places.pop(key) for key in marks[1:] if key in places]
    if marks[0] not in places or len(normals) == 1 or (not normals and np.abs(places[marks[0]]).max() > 1e-6):
        raise ModelgenError(
            f"{features[0].source}: a reference needs the origin ball and both blocks, or else centres in "
            f"the array's own frame, with that ball at 0, 0, 0. It has {labels_of(features)}. Add what is "
            "missing, or give the labels with --origin and --blocks."
        )
    frame = frame_of(normals[0], normals[1], features[by_key[marks[2]]]) if normals else np.eye(3)
    return {key: (place - places[marks[0]]) @ frame for key, place in places.items()}


def part_key(label: str) -> str:
    """Return what is compared of a label. A ball may go by its number alone."""
    return label_key(label).removeprefix("ball") or label


def labels_of(features: Sequence[Probed]) -> str:
    return listing((each.labels["feature"] for each in features), 12)


def numbered_by_key(features: Sequence[Probed], numbers: Sequence[int]) -> dict[str, int]:
    by_key: dict[str, int] = {}
    for number in numbers:
        if by_key.setdefault(part_key(features[number].labels["feature"]), number) != number:
            raise features[number].error("is there twice. Keep one, or give each placement its own view.")
    return by_key


def fit_parts(features: Sequence[Probed], marks: Sequence[str]) -> list[Shape]:
    def fit(number: int) -> Shape:
        each = features[number]
        return (
            fit_plane(each.points)
            if part_key(each.labels["feature"]) in marks[1:]
            else fit_sphere(each.points)
        )

    return fit_each(features, fit)


def as_plane(shape: Shape) -> Plane:
    assert isinstance(shape, Plane)
    return shape


def frame_of(first: Floats, second: Floats, block: Probed) -> Floats:
    across = np.cross(first, second)
    if np.linalg.norm(across) < LEAST_SINE:
        raise block.error("is nearly parallel to the first block, so they fix no frame. Probe another face.")
    across /= np.linalg.norm(across)
    return np.column_stack([across, np.cross(first, across), first])
