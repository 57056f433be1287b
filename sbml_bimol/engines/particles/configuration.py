"""The text of a Smoldyn configuration, with comments for the user who will go on to edit it."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sbml_bimol.engines.particles.network import ParticleNetwork, ParticleStep
from sbml_bimol.engines.particles.settings import RECORDED_TIMES, Settings
from sbml_bimol.files.other_formats import SMOLDYN_HEADER

FORMAT_VERSION = 1

# Smoldyn reads the rest of an overlong line as a statement, so comments are wrapped, even within a word.
_COMMENT_WIDTH = 110
# The name of a step is cut to so many characters, for the same reason.
_LONGEST_NAME = 80
# Smoldyn looks for partners in a grid of cells. By default it aims at so many molecules in each.
_MOLECULES_PER_CELL = 4
# With fewer cells along an edge, a cell would be its own neighbour around the box.
_FEWEST_CELLS = 3
# A species' head start is left out if it is within this of 1, where its formula would be mostly rounding error.
_NEGLIGIBLE_HEAD_START = 1e-5


@dataclass(frozen=True)
class Captions:
    """What a configuration says about its model. It has no effect on a run, but for the name of the file of counts.

    Attributes:
        counts_file: The name of the file to which Smoldyn writes the counts. It must have no white space.
        time_unit: The name of the model's unit of time.
        introduction: Paragraphs for the top of the file.
        origins: For the id of each reaction, the words for the reactions of the original that it comes from.
        meanings: For the id of each new species, a sentence on what it stands for.
    """

    counts_file: str
    time_unit: str = "s"
    introduction: Sequence[str] = ()
    origins: Mapping[str, str] = field(default_factory=dict)
    meanings: Mapping[str, str] = field(default_factory=dict)


def configuration_text(network: ParticleNetwork, settings: Settings, captions: Captions) -> str:
    """Return a configuration that Smoldyn runs as it is. It has no seed, so that each run is a new one."""
    sections = [
        [f"{SMOLDYN_HEADER}, version {FORMAT_VERSION}"],
        *map(_comment, dict.fromkeys(captions.introduction)),
        _comment(
            f"Lengths are in micrometres (um), times are in {captions.time_unit}, and amounts are numbers of molecules."
        ),
        _box_lines(settings),
        _time_lines(settings),
        _species_lines(network, settings, captions),
        _encounter_lines(network, settings),
        *(_step_lines(network, number, settings, captions) for number in range(len(network.steps))),
        _output_lines(settings, captions),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _comment(text: str) -> list[str]:
    """Return the lines of a comment. All but printable ASCII is escaped, so that a model's text stays a comment."""
    printable = text.encode("unicode_escape").decode()
    return textwrap.wrap(printable, _COMMENT_WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _box_lines(settings: Settings) -> list[str]:
    """Return the statements for the cube, and for the grid in which Smoldyn looks for partners."""
    box = settings.box
    cells = min(
        round((settings.molecules / _MOLECULES_PER_CELL) ** (1 / 3)), int(box.side / settings.encounters.radius)
    )
    cells = max(cells, _FEWEST_CELLS)
    # Smoldyn rounds the number of cells up, so it is asked for half a cell fewer.
    cell_size = box.side / (cells - 0.5)
    return [
        *_comment(f"The box is a periodic cube of {box.litres:.6g} litres."),
        "dim 3",
        *(f"boundaries {axis} 0 {box.side:.10g} p" for axis in "xyz"),
        *_comment(
            "Smoldyn looks for partners in cells of at most this size. They must be wider than the radius below."
        ),
        f"boxsize {cell_size:.6g}",
    ]


def _time_lines(settings: Settings) -> list[str]:
    """Return the statements for the horizon and the time step."""
    return [
        *_comment(f"A run takes {settings.steps:,} steps. To change their length, change dt, which the rates follow."),
        f"variable dt = {settings.time_step:.12g}",
        "time_start 0",
        f"time_stop {settings.t_end:.12g}",
        "time_step dt",
    ]


def _species_lines(network: ParticleNetwork, settings: Settings, captions: Captions) -> list[str]:
    """Return the statements that declare the species, let them diffuse, and spread their molecules over the box."""
    lines = []
    for name in network.species:
        lines += [*_comment(captions.meanings.get(name, "")), f"species {name}"]
    lines += _comment(f"The diffusion coefficients are in um^2/{captions.time_unit}.")
    lines += [f"difc {name} {settings.box.diffusion_per_time_unit:.10g}" for name in network.species]
    lines += _comment("Each species has a list of its own, so that Smoldyn looks only at pairs that can react.")
    for number, name in enumerate(network.species, start=1):
        lines += [f"molecule_lists list{number}", f"mol_list {name} list{number}"]
    lines += _comment("The molecules start at random places.")
    starts = zip(network.species, network.initial, strict=True)
    return lines + [f"mol {count} {name} u u u" for name, count in starts if count]


def _has_head_start(network: ParticleNetwork, species: int, settings: Settings) -> bool:
    """Return whether the first-order steps of a species are fast enough for their head start to matter."""
    return bool(network.first_order_loss[species] * settings.time_step / 2 > _NEGLIGIBLE_HEAD_START)


def _encounter_lines(network: ParticleNetwork, settings: Settings) -> list[str]:
    """Return the variables that the bimolecular steps share. These formulas are those of `chances_per_step`."""
    if not network.steps_by_pair:
        return []
    lines = [
        *_comment(
            "Two molecules within the radius react with a chance that gives the rate constant k, which is the first "
            "number of each reaction_probability. A last number near 1 makes up for the imperfect mixing, and would "
            "be another at other diffusion coefficients. Smoldyn's own radii would be right only for molecules that "
            "live long. Its warnings about the reactive volume assume a chance of 1, and do not apply."
        ),
        f"variable radius = {settings.encounters.radius:g}",
        f"variable chance_per_k = dt/({4 / 3 * math.pi:.10g}*radius^3)",
        *_comment("Products are placed this far apart, so that they meet each other no more often than they should."),
        f"variable separation = {settings.encounters.separation:g}",
    ]
    meeting = sorted({species for pair in network.steps_by_pair for species in pair})
    favoured = [species for species in meeting if _has_head_start(network, species, settings)]
    if favoured:
        lines += _comment(
            "In each time step, Smoldyn tries a molecule's first-order reactions before its meetings. These factors "
            "make up for that. The number in each is the sum of the species' first-order rate constants."
        )
    for species in favoured:
        loss = f"{network.first_order_loss[species]:.10g}*dt"
        lines.append(f"variable head_start_{network.species[species]} = (exp({loss})-1)/({loss})")
    return lines


def _step_name(network: ParticleNetwork, number: int) -> str:
    """Return the name of a step for Smoldyn. Its number keeps it unique, and makes it start with a letter."""
    return f"r{number + 1}_{network.steps[number].label.replace(':', '_')}"[:_LONGEST_NAME]


def _equation(network: ParticleNetwork, step: ParticleStep) -> str:
    """Return a step as Smoldyn writes it, with each molecule named, and 0 for none."""
    sides = (" + ".join(network.species[index] for index in side) or "0" for side in (step.reactants, step.products))
    return " -> ".join(sides)


def _step_lines(network: ParticleNetwork, number: int, settings: Settings, captions: Captions) -> list[str]:
    """Return the statements for one step, after a comment with its origin and the unit of its constant."""
    step = network.steps[number]
    name = _step_name(network, number)
    order = len(step.reactants)
    constant = f"{step.rate * settings.box.volume ** (order - 1):.10g}"
    unit = (f"per um^3 and {captions.time_unit}", f"per {captions.time_unit}", f"um^3/{captions.time_unit}")[order]
    origin = captions.origins.get(step.label.partition(":")[0], step.label)
    lines = [
        *_comment(f"From {origin}. This step has k = {constant} {unit}."),
        f"reaction {name} {_equation(network, step)}",
    ]
    if step.is_bimolecular:
        factors = [constant, "chance_per_k"]
        if len(set(step.reactants)) == 1:  # The rate is k·X(X − 1), and there are half as many pairs.
            factors.append("2")
        favoured = [species for species in step.reactants if _has_head_start(network, species, settings)]
        factors += [f"head_start_{network.species[species]}" for species in favoured]
        if settings.corrections[number] != 1:
            factors.append(f"{settings.corrections[number]:g}")
        lines += [f"binding_radius {name} radius", f"reaction_probability {name} {'*'.join(factors)}"]
    else:
        lines[-1] += f" {constant}"
    if len(step.products) > 1 and network.steps_by_pair:
        lines.append(f"product_placement {name} unbindrad separation")
    return lines


def _output_lines(settings: Settings, captions: Captions) -> list[str]:
    """Return the statements that record the time and the count of each species."""
    return [
        *_comment("The counts are written at time zero, and then after every so many steps as the last line says."),
        f"output_files {captions.counts_file}",
        f"cmd B molcountheader {captions.counts_file}",
        f"cmd N {settings.steps // RECORDED_TIMES} molcount {captions.counts_file}",
    ]
