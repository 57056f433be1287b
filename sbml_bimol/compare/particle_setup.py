"""The set-up of a converted model for Smoldyn. `convert` and the cross-check share it, so they mean the same run."""

from typing import NamedTuple

from sbml_bimol.compare.reference import Reference
from sbml_bimol.engines.particles.network import ParticleNetwork, particle_network
from sbml_bimol.engines.particles.settings import Settings, choose_settings
from sbml_bimol.engines.system import build_system
from sbml_bimol.errors import TooCostlyError, UnsupportedError
from sbml_bimol.explore.molecules import Size
from sbml_bimol.explore.particle_box import particle_box, particle_size
from sbml_bimol.log import stage
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.sbml.read.document import Model


class ParticleSetup(NamedTuple):
    """A converted model as Smoldyn is to run it.

    Attributes:
        network: Its species and steps.
        settings: Smoldyn's settings.
        size: The number of molecules in a unit of its amounts.
        volume_reason: A clause on why the box has its volume.
        rounding_notes: Notes on the initial amounts that were rounded to whole molecules.
    """

    network: ParticleNetwork
    settings: Settings
    size: Size
    volume_reason: str
    rounding_notes: list[Diagnostic]


def set_up_particles(reference: Reference, converted: Model) -> ParticleSetup:
    """Set a conversion of the reference up for Smoldyn, or raise an `UnsupportedError` that says why it cannot be."""
    options = reference.options
    assert options["diffusion"] and reference.t_end
    # An original that is an ODE may have no species, so there the size is that of the conversion.
    sized_model = converted if reference.reacting_rules else reference.model
    size = particle_size(sized_model, options["molecules"], options["volume"], reference.given_t_end)
    box, volume_reason = particle_box(sized_model, size, options["volume"], options["diffusion"])
    system = build_system(converted, size.per_unit)
    network = particle_network(system, reference.reacting_ids)
    try:
        with stage("choosing the settings for Smoldyn"):
            settings = choose_settings(network, box, reference.t_end, options["tolerance"])
    except TooCostlyError:
        raise UnsupportedError(
            f"a run up to t = {reference.t_end:g} fires too many reactions; give a shorter --t-end or fewer --molecules"
        ) from None
    return ParticleSetup(
        network=network, settings=settings, size=size, volume_reason=volume_reason, rounding_notes=system.diagnostics
    )
