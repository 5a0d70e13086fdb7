"""Grey images. Colour is reduced to brightness."""

import io
import warnings

import numpy as np

from modelgen.arrays import Floats
from modelgen.errors import ModelgenError, warn
from modelgen.files import PathLike, read_bytes
from modelgen.surfaces.surface import MOST_FILE_BYTES, MOST_POINTS, refuse_too_many

SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm")


def read_image(path: PathLike) -> Floats:
    """Return the grey levels in the order stored, which is the sensor's: an EXIF turn is not applied."""
    from PIL import Image

    content = io.BytesIO(read_bytes(path, limit_bytes=MOST_FILE_BYTES))
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(content, formats=("PNG", "JPEG", "TIFF", "BMP", "PPM")) as image,
        ):
            refuse_too_many(image.width * image.height, path)
            if getattr(image, "is_animated", False):
                warn(f"{path}: holds several images. The first is used.")
            is_grey = image.mode in ("L", "F") or image.mode.startswith("I")
            grey = np.array(image if is_grey else image.convert("RGB").convert("F"), dtype=np.float64)
    except ModelgenError:
        raise
    except Image.DecompressionBombError:
        raise ModelgenError(f"{path}: has more than the limit of {MOST_POINTS:,} pixels. Crop it.") from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError):
        raise ModelgenError(
            f"{path}: is cut short, damaged, or not an image. Save it again as PNG or TIFF."
        ) from None
    grey[np.isinf(grey)] = np.nan
    return grey
