"""The state of a fit, and the loop that settles the errors, the prior, the noise and the blunders."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from modelgen.arrays import Flags, Floats
from modelgen.errors import ModelgenError
from modelgen.fitting.blocks import Layout, Linearisation
from modelgen.fitting.blunders import BlunderSearch
from modelgen.fitting.bounds import Bounds
from modelgen.fitting.coordinates import Coordinates
from modelgen.fitting.design import analyse
from modelgen.fitting.first_look import first_look, least_noise
from modelgen.fitting.kinds.points import Points
from modelgen.fitting.leverage import Examined, examine
from modelgen.fitting.normal import Compressed, NormalEquations
from modelgen.fitting.posterior import Completion, Estimate
from modelgen.fitting.prior import Evidence, Prior
from modelgen.fitting.problem import Problem
from modelgen.fitting.setup_fit import all_rows, weights_for
from modelgen.model.nominal import reach
from modelgen.progress import report_progress

_MOST_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Solved:
    """A solver's answer. `folds` holds y without each fold, if it left some out; `choice` is reported."""

    estimate: Estimate
    rule: str
    folds: Floats | None = None
    choice: dict[str, Any] = field(default_factory=dict)


Solver = Callable[["Adjustment", Compressed], Solved]


class Adjustment:
    """`noise` is a factor on each measured set's sigma, which is 1 mm or 1 rad where none is stated."""

    def __init__(
        self, problem: Problem, *, robust: bool, use_priors: bool, datum: Floats | None = None
    ) -> None:
        self.problem, self.layout = problem, Layout(problem)
        self.nuisance, self.plausible, self.noise, tools = first_look(problem, self.layout)
        self.coordinates = replace(Coordinates.of(problem.machine, len(tools)), tool_base=tools)
        self.stated = np.array([part.sigma_stated for part in problem.measured])
        self.least_noise, self._first_noise = least_noise(problem), self.noise
        self.kept: list[Flags] = self.plausible if robust else all_rows(problem)
        report_progress("Finding what the data determine")
        self.design = analyse(problem, self.layout, self.coordinates, self.nuisance, self.plausible, datum)
        self.bounds = Bounds(problem, self.coordinates, self.design)
        self.prior = Prior.first(self.coordinates, use_stated=use_priors)
        self.u = np.zeros(self.coordinates.size)
        self.blunders = BlunderSearch() if robust else None
        self.rounds = 0
        self.solved_by: Solver | None = None
        self.repeats = 0

    @property
    def y(self) -> Floats:
        return self.design.reading @ self.u

    @property
    def linear_range(self) -> float:
        """How far coordinates may move, in mm, before their second-order terms matter beside the noise."""
        size = reach(self.problem.machine)
        sets = zip(self.problem.measured, self.noise, strict=True)
        noise = min(factor / part.weights.max() * (size if part.angular else 1) for part, factor in sets)
        return float(np.sqrt(noise * size / np.sqrt(self.problem.rows) / 10))

    def linearisation(self) -> Linearisation:
        weights = weights_for(self.problem, self.noise)
        return Linearisation(
            self.problem, self.layout, self.coordinates, self.u, self.nuisance, weights, self.kept
        )

    def linearised(self) -> NormalEquations:
        # `rescaled` is the factor by which the noise has changed since these equations were weighted.
        self.equations, self.rescaled = NormalEquations(self.linearisation()), 1.0
        return self.equations

    def move_to(self, u: Floats) -> None:
        """Step from the last linearisation. The set-up follows."""
        self.u, self.nuisance = u, self.equations.nuisance_after(u - self.equations.linearisation.u)

    def settle(self, solver: Solver, *, prior_steps: int, judge: bool) -> None:
        """Solve and linearise again until nothing changes. Only a solver that `judge`s rows and sizes may."""
        moved = np.inf
        for done in range(_MOST_ROUNDS):
            report_progress("Fitting", 1 - 0.8**self.rounds)
            noise, kept = self.noise, self.kept
            data = self._with_sizes(
                self.linearised().compressed(self.design.seen), prior_steps if judge or not done else 0
            )
            start = self.y
            self.solve(solver, data)
            before, moved = moved, float(np.sum((data.R @ (self.y - start)) ** 2))
            # With very many rows a step can be significant, and yet show that the next one would not be.
            settled = moved < 0.01 + 0.002 * len(start) or moved < min(
                1e-4 * data.rows, 0.01 * np.sqrt(before)
            )
            if (judge and self.blunders and done) or not self._one_noise:
                self._judge(examine(self.equations, *self.step_and_root), blunders=judge and done > 0)
            self.rounds += 1
            steady = np.allclose(self.noise, noise, rtol=0.02, atol=0) and all(
                map(np.array_equal, kept, self.kept)
            )
            if done and steady and settled and not (judge and self._searching):
                return
        if moved > len(start) + 10:
            raise ModelgenError(
                "The fit did not settle. Check the data's units and signs against the machine file, and try "
                "the default solver or a lower order."
            )

    def solve(self, solver: Solver, data: Compressed) -> None:
        self.solved = solver(self, data)
        self.repeats = self.repeats + 1 if solver is self.solved_by else 0
        self.data, self.solved_by = data, solver
        u = self.completion.whole(self.solved.estimate.y)
        self.move_to(self._within_bounds(u))

    @property
    def step_and_root(self) -> tuple[Floats, Floats]:
        """The last step of u, and the root of its covariance in the units of that linearisation's weights."""
        root = self.design.seen @ self.solved.estimate.root / self.rescaled
        return self.u - self.equations.linearisation.u, root

    @property
    def _searching(self) -> bool:
        return self.blunders is not None and not self.blunders.finished

    @property
    def _one_noise(self) -> bool:
        """Whether the marginal likelihood alone settles the noise."""
        return len(self.noise) == 1 and not self.problem.stated

    def _with_sizes(self, data: Compressed, steps: int) -> Compressed:
        """Size the prior and a common factor on the noise, and return the data with that factor in."""
        least, factor = float((self.least_noise / self.noise).max()), 1.0
        common = self._one_noise or (self.rounds == 0 and not self.stated.any())
        spare = data.rows - len(data.R)
        if steps:
            evidence = Evidence(
                data, self.design.reading, self.u, self.prior, (least, np.inf) if common else (1, 1)
            )
            expected = float(self._first_noise[0] / self.noise[0])
            self.prior, factor, _ = evidence.best(steps, afresh=self.rounds == 0, expected_noise=expected)
            self.completion = Completion(self.design, self.prior)
        elif common and spare > 2:
            factor = max(np.sqrt(data.rest / spare), least)
        self.noise, self.rescaled = self.noise * factor, factor
        return Compressed(data.R / factor, data.target / factor, data.rest / factor**2, data.rows)

    def _judge(self, examined: list[Examined], *, blunders: bool) -> None:
        """Estimate each set's noise from its share of the redundancy, and look for blunders."""
        count = len(self.noise)
        examined, kept, used = examined[:count], self.kept[:count], self.noise / self.rescaled
        if not self._one_noise:
            squares = np.array(
                [np.sum(part.residual[rows] ** 2) for part, rows in zip(examined, kept, strict=True)]
            )
            shares = np.array(
                [np.sum(part.redundancy[rows]) for part, rows in zip(examined, kept, strict=True)]
            )
            # A set with next to no redundancy says little of its noise, and stays near where it was.
            damping = 2 * np.exp(-shares / 3)
            self.noise = np.maximum(
                used * np.sqrt((squares + damping) / (shares + damping)), self.least_noise
            )
        if blunders and self.blunders:
            marks = [part.marks if isinstance(part, Points) else None for part in self.problem.measured]
            self.kept = self.blunders.kept(examined, kept, self.least_scales(used), marks) + self.kept[count:]

    def least_scales(self, used: Floats) -> list[float]:
        """The least scatter by which to judge blunders, in units of the `used` noise."""
        steps = np.array([part.resolution / 2 for part in self.problem.measured])
        floors = np.where(self.stated, 1.0, np.maximum(300 * self.least_noise, steps))
        return np.maximum(floors / used, np.minimum(0.1 * self.noise / used, 0.1)).tolist()

    def _within_bounds(self, u: Floats) -> Floats:
        """Move to the most likely point within the bounds."""
        if self.bounds.hold(u):
            return u
        # What the data do not see costs nothing to change.
        unseen = np.hstack([self.completion.unseen_root(), self.design.datum * self.prior.sizes.min()])
        root = np.hstack([self.completion.seen_root(self.solved.estimate.root), 30 * unseen])
        return self.bounds.nearest(u, root)
