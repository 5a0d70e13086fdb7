import re
from typing import NamedTuple

import numpy as np
import pytest

from modelgen.errors import collect_warnings
from modelgen.gcode import GcodeOptions, GcodeSummary, rewrite_program
from tests.gcode.machine import Machine


class Rewritten(NamedTuple):
    content: bytes
    summary: GcodeSummary
    warnings: list[str]

    @property
    def text(self):
        return self.content.decode()

    @property
    def lines(self):
        """Without the header."""
        return [line for line in self.text.splitlines() if "modelgen" not in line]

    @property
    def points(self):
        return np.array(re.findall(r"X(\S+) Y(\S+) Z(\S+)", self.text), dtype=float)


@pytest.fixture(scope="session")
def rewrite(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")

    def run(program, machine=None, **options):
        source, target = folder / "in.ngc", folder / "out.ngc"
        source.write_bytes(program if isinstance(program, bytes) else program.encode())
        target.unlink(missing_ok=True)
        options.setdefault("work_offsets_mm", {"G54": (0, 0, 0)})
        try:
            with collect_warnings() as warnings:
                summary = rewrite_program(source, target, machine or Machine(), GcodeOptions(**options))
        except Exception:
            assert list(folder.iterdir()) == [source]
            raise
        return Rewritten(target.read_bytes(), summary, warnings)

    return run
