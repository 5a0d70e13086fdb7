import os

import pytest


def need(available, what):
    """Skip a test that lacks something from outside. The project's CI has everything, so there it fails."""
    if not available:
        (pytest.fail if os.environ.get("MODELGEN_TEST_EVERYTHING") else pytest.skip)(f"needs {what}")
