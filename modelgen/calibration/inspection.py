"""What a set of measurements can determine, without fitting them."""

from collections.abc import Sequence
from typing import Any

from modelgen.fitting.adjustment import Adjustment
from modelgen.fitting.findings import determinacy
from modelgen.fitting.problem import build_problem
from modelgen.machine.parts import Machine
from modelgen.measurements.campaign import read_campaign, with_terms_in_the_data
from modelgen.tables import TableSource


def inspect_data(machine: Machine, data: Sequence[TableSource], **options: Any) -> dict[str, Any]:
    """Return the `determined`, `undetermined` and `weak` combinations. `options` go to `read_campaign`."""
    problem = build_problem(with_terms_in_the_data(read_campaign(machine, data, **options)))
    return determinacy(Adjustment(problem, robust=True, use_priors=False))[1]
