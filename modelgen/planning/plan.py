"""From a machine and a kind of measurement to a plan."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from modelgen.calibration.display import figure
from modelgen.errors import ModelgenError, collect_warnings, listing, suggestion, warn
from modelgen.fitting.adjustment import Adjustment
from modelgen.fitting.findings import determinacy
from modelgen.fitting.problem import build_problem
from modelgen.machine.parts import Machine
from modelgen.measurements.campaign import Campaign, read_campaign
from modelgen.measurements.sheet import read_sheet
from modelgen.model.nominal import nominal_points
from modelgen.planning.earlier import learn_from
from modelgen.planning.forecast import Forecast
from modelgen.planning.instruments import Instrument, Reference, Stations
from modelgen.planning.region import Region, Stops, read_ranges
from modelgen.planning.route import in_travel_order
from modelgen.planning.search import MOST_POINTS, Search
from modelgen.planning.sheet import (
    Columns,
    Tool,
    check_tools,
    offsets_and_names,
    reading_columns,
    state_columns,
)
from modelgen.tables import TableSource

KINDS = ("points", "tracker", "lengths", "orientations")
MOST_COEFFICIENTS = 1200
_LETTERS = "xyzabc"
# If errors twice as large would raise the forecast by this factor, it rests on their assumed size.
_RESTS_ON_SIZE = 1.2


@dataclass(frozen=True, eq=False)
class Plan:
    """`sheet` has the columns to write, with its readings empty. `summary` is what `--json` prints."""

    region: Region
    stops: Stops
    sheet: Columns
    summary: dict[str, Any]


def make_plan(
    machine: Machine,
    *,
    points: int | None = None,
    target_um: float | None = None,
    kind: str = "points",
    components: str | None = None,
    noise_um: float = 1.0,
    noise_urad: float = 1.0,
    size_um: float | None = None,
    within: Sequence[str] = (),
    tools: Sequence[Tool] = (Tool(),),
    extend: Sequence[TableSource] = (),
    **known: Any,
) -> Plan:
    """Give `points`, or a target: in urad if only angles are measured. `known` is for `read_campaign`."""
    _check(
        machine, points, {"target": target_um, "noise": noise_um, "noise-angle": noise_urad, "size": size_um}
    )
    check_tools(tools)
    ranges, campaign = read_ranges(machine, within), read_campaign(machine, extend, **known)
    instrument = _instrument(campaign, kind.lower(), components, 1e-3 * noise_um, 1e-6 * noise_urad)
    with threadpool_limits(1, "blas"):
        earlier = learn_from(campaign)
        region = Region(earlier.machine, ranges, tools)
        forecast = Forecast(region, instrument, earlier, size_um and 1e-3 * size_um)
        stops = in_travel_order(machine, _chosen(forecast, points, target_um))
        undetermined = _undetermined(campaign, forecast, stops)
        summary = _summary(forecast, stops, extended=bool(extend)) | {"undetermined": undetermined}
    sheet = _sheet(forecast, stops, blank=True)
    return Plan(
        region, stops, sheet, {"kind": kind.lower(), "rows": len(next(iter(sheet.values())))} | summary
    )


def _check(machine: Machine, points: int | None, figures: dict[str, float | None]) -> None:
    if (points is None) == (figures["target"] is None):
        raise ModelgenError("Give either --points N or --target UM.")
    if points is not None and not 1 <= points <= MOST_POINTS:
        raise ModelgenError(f"--points must be from 1 to the limit of {MOST_POINTS}.")
    for name, value in figures.items():
        if value is not None and not 1e-5 <= value <= 1e5:
            raise ModelgenError(
                f"--{name} must be from 0.00001 to 100000. It is in um, or in urad for an angle."
            )
    if not machine.parameters:
        raise ModelgenError(f"Every error of {machine.name} is fixed, so there is nothing to measure.")
    if len(machine.parameters) > MOST_COEFFICIENTS:
        raise ModelgenError(
            f"{machine.name} has {len(machine.parameters)} coefficients, past the limit of "
            f"{MOST_COEFFICIENTS} for a plan. Plan with a lower order."
        )


def _instrument(
    campaign: Campaign, kind: str, letters: str | None, sigma_mm: float, sigma_rad: float
) -> Instrument:
    machine = campaign.machine
    if kind not in KINDS:
        raise ModelgenError(f"A plan cannot be of kind {kind!r}. {suggestion(kind, KINDS)}")
    if not campaign.sheets and (campaign.known.views or campaign.self_calibrate):
        raise ModelgenError(
            "--views, --certificate and --self-calibrate describe earlier data. Add --extend."
        )
    if kind == "lengths":
        if letters is not None:
            raise ModelgenError("A length has no components. Leave out --components.")
        return Stations(machine, campaign.known.stations, sigma_mm)
    if not campaign.sheets and campaign.known.stations:
        raise ModelgenError("--stations is for lengths. Add --kind lengths.")
    measured = "".join(_LETTERS[index] for index in machine.measures)
    usual, allowed = ("abc", "abc") if kind == "orientations" else (measured, measured + "abc")
    chosen = set(usual if letters is None else letters.lower().replace(",", ""))
    if not chosen or not chosen <= set(allowed):
        raise ModelgenError(
            f"--components must be some of the letters {allowed}, as in --components {usual[0]}."
        )
    # The instrument is set up afresh, so its view is not one of the earlier ones.
    taken = {name for sheet in campaign.sheets for name in np.unique(sheet.view).tolist()}
    names = itertools.chain([kind], (f"{kind} {number}" for number in itertools.count(2)))
    view = "" if kind == "points" else next(name for name in names if name not in taken)
    return Reference(machine, sorted(map(_LETTERS.index, chosen)), sigma_mm, sigma_rad, view)


def _unit(forecast: Forecast) -> tuple[float, str]:
    return (1e6, "urad") if forecast.angular else (1e3, "um")


def _chosen(forecast: Forecast, points: int | None, target: float | None) -> Stops:
    search, (factor, unit) = Search(forecast), _unit(forecast)
    if target is None:
        assert points is not None
        return search.best(points)
    if forecast.expected(search.nothing).rms <= target / factor:
        warn("The target is met with no new measurement. Check its unit, and --size.")
    # The fit needs more readings than the set-up uses up.
    least = 2 + int(np.count_nonzero(forecast.instrument.setup_sigmas)) // search.readings
    return search.fewest(target / factor, least, lambda rms: f"{figure(factor * rms)} {unit}")


def _sheet(forecast: Forecast, stops: Stops, *, blank: bool) -> Columns:
    region, instrument = forecast.region, forecast.instrument
    poses = region.poses(stops)
    rows = instrument.rows(nominal_points(region.machine, poses))
    labels = {"tool": offsets_and_names(region.tools, stops.tools[rows.stops])[1]} | rows.labels
    readings = np.full_like(rows.readings, np.nan) if blank else rows.readings
    return state_columns(region.machine, poses[rows.stops], labels) | reading_columns(
        region.machine, readings, instrument.columns
    )


def _undetermined(campaign: Campaign, forecast: Forecast, stops: Stops) -> list[dict[str, Any]]:
    """Ask the fit itself, on a perfect machine's readings. It also refuses a plan that it could not use."""
    machine = forecast.region.machine
    with collect_warnings():
        planned = replace(read_sheet(_sheet(forecast, stops, blank=False), machine), source="The plan")
        problem = build_problem(replace(campaign, machine=machine, sheets=[*campaign.sheets, planned]))
        found = determinacy(Adjustment(problem, robust=True, use_priors=False))[1]["undetermined"]
    if found:
        warn(f"This plan leaves undetermined: {listing(entry['name'] for entry in found)}.")
    return list(found)


def _summary(forecast: Forecast, stops: Stops, *, extended: bool) -> dict[str, Any]:
    (factor, unit), expected = _unit(forecast), forecast.expected(stops)
    if forecast.expected(stops, scale=2.0).rms > _RESTS_ON_SIZE * expected.rms:
        warn(
            f"The forecast rests on the errors being about {figure(1e3 * forecast.size_mm)} um RMS, as "
            "these points do not settle them all. State their size with --size, or measure more."
        )
    before = factor * forecast.expected(stops.take(slice(0))).rms if extended else None
    return {
        "points": stops.size,
        f"rms_uncertainty_{unit}": factor * expected.rms,
        f"max_uncertainty_{unit}": factor * expected.largest,
        f"rms_uncertainty_before_{unit}": before,
        "assumed_size_um": 1e3 * forecast.size_mm,
        "after_best_pose": bool(forecast.datum.size),
    }
