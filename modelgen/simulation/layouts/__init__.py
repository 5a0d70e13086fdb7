"""The standard layout of each kind of measurement. A new one is a module with `lay_out(job)`."""

from modelgen.simulation.layouts import ballbar, laser, lengths, orientations, plate, points, sphere, tracker

LAYOUTS = {
    module.__name__.rpartition(".")[2]: module.lay_out
    for module in (points, tracker, plate, lengths, ballbar, laser, sphere, orientations)
}
