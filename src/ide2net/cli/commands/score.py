"""The score command evaluates the x in a file, beside our precoders on the same problems."""

import logging
from functools import partial
from pathlib import Path

import numpy as np

from ide2net.choices.options import epsilon_grid, snr_grid
from ide2net.cli.commands.evaluate import plan_of
from ide2net.cli.models import Builder
from ide2net.cli.scoring_settings import ScoreSettings, system_arguments
from ide2net.errors import InputError
from ide2net.formats.problems import SEEN_CHANNELS, SETUP, SNRS, ProblemsFile, Setup
from ide2net.link.csi.base import csi_of
from ide2net.link.fields import USUAL
from ide2net.link.waveforms import waveform_of
from ide2net.runs.job import Plan
from ide2net.simulation.comparison import Entry
from ide2net.simulation.scoring.evaluation import Scoring, replayed_entries
from ide2net.simulation.scoring.layout import Layout
from ide2net.simulation.scoring.own_problems import GivenChannels, own_problems
from ide2net.simulation.scoring.problems import Problems, drawn_problems, what_differs
from ide2net.simulation.settings import Sampling
from ide2net.simulation.system import System

_DECIDED_BY_THE_FILE = ("simulation.max_channels", "simulation.vectors_per_channel")

log = logging.getLogger("ide2net")


def prepare(settings: ScoreSettings, out: Path) -> Plan:
    """Read and check the file, and return the plan that evaluates each x in it."""
    if settings.input is None:
        raise InputError("Name the file that holds H, s and your x: input=solved.mat.")
    if refused := [key for key in _DECIDED_BY_THE_FILE if key in settings.typed]:
        raise InputError(f"score takes the problems as the file has them: drop {refused[0]}.")
    file = ProblemsFile(settings.input)
    layout = Layout(waveform_of(settings.waveform), file.is_matlab)
    if setup := file.setup():
        system, problems = _drawn_again(file, setup, layout, settings)
    else:
        system, problems = _users_own(file, layout, settings)

    entries = _replayed(file, problems, system, layout, settings)
    builder = Builder(settings)
    if settings.names_precoders:
        entries += [(label, precoder) for label, precoder, _ in builder.build(settings.precoders)]
    inputs = [file.path, *builder.inputs]
    return plan_of(entries, system, settings, inputs, out, partial(Scoring, problems))


def _drawn_again(
    file: ProblemsFile, setup: Setup, layout: Layout, settings: ScoreSettings
) -> tuple[System, Problems]:
    """Draw the file's problems again, since the link needs more of them than precoders see.

    That is the true channel with its paths, and the message bits. What the file holds must agree.
    """
    if settings.epsilon != [setup.epsilon]:
        raise InputError(f"{file.path} was drawn for epsilon={setup.epsilon:g}: drop epsilon.")
    arguments = system_arguments(settings)
    system = System(**arguments)
    sampling = Sampling(max_channels=setup.channels, vectors_per_channel=setup.vectors_per_channel)
    problems = drawn_problems(system, setup.epsilon, settings.seed, sampling, settings.progress)

    as_drawn = {**setup.system, "seed": setup.seed}
    now = {**arguments, "seed": settings.seed}
    changed = ", ".join(key for key in now if now[key] != as_drawn.get(key, now[key]))
    is_renamed = "variables.H" in settings.typed or SEEN_CHANNELS not in file.names
    try:
        H = layout.read_H(file.read(settings.variables.H if is_renamed else SEEN_CHANNELS))
        s = layout.read_s(file.read(settings.variables.s), H)
        differing = what_differs(problems, H, s)
    except InputError:
        if not changed:
            raise
        differing = "H"  # which another waveform cannot even read

    if differing and changed:
        raise InputError(
            f"{file.path} was drawn with another {changed}, and so has another {differing}: drop "
            "that, or draw again with it."
        )
    if differing:
        raise InputError(
            f"{differing} in {file.path} is not the one that its {SETUP} draws: save it unchanged, "
            f"or leave out {SETUP} to score on an H and s of your own."
        )
    return system, problems


def _users_own(
    file: ProblemsFile, layout: Layout, settings: ScoreSettings
) -> tuple[System, Problems]:
    """Take H and s as they are, and refuse what would need more than those."""
    if SEEN_CHANNELS in file.names and "variables.H" not in settings.typed:
        raise InputError(
            f"{file.path} has {SEEN_CHANNELS}, which is not the true channel, but lacks {SETUP}: "
            "save that too, as draw wrote it."
        )
    is_set = {
        "channel": any(key.partition(".")[0] == "channel" for key in settings.typed),
        "code": settings.code["name"] != USUAL["code"],
        "csi": csi_of(settings.csi) != csi_of(str(USUAL["csi"])),
        "epsilon": any(epsilon_grid(settings.epsilon)),
    }
    if refused := [key for key in is_set if is_set[key]]:
        raise InputError(
            f"{refused[0]} needs problems from the draw command, and {file.path} has no {SETUP}: "
            "drop it, or give it to draw."
        )
    log.info(f"{file.path} has no {SETUP} from draw, so its H and s are taken as your own.")
    channel = GivenChannels(layout.read_H(file.read(settings.variables.H)))
    arguments = system_arguments(settings)
    arguments["channel"] = channel
    system = System(**arguments)
    s = layout.read_s(file.read(settings.variables.s), channel.H)
    return system, own_problems(system, s)


def _replayed(
    file: ProblemsFile, problems: Problems, system: System, layout: Layout, settings: ScoreSettings
) -> list[Entry]:
    """Return a precoder for each x in the file, labelled with its variable's or field's name."""
    arrays: dict[str, np.ndarray] = {}
    for variable in settings.variables.x:
        for name in file.fields_of(variable):
            label = name.rpartition("/")[2]
            arrays[name if label in arrays else label] = file.read(name)
    if not arrays:
        raise InputError("Name the variable that holds your x: variables.x=x.")

    # Only the file can tell the SNRs of an x for each, since the command line's are sorted.
    in_file = file.snr_db()
    entries = replayed_entries(arrays, in_file, problems, system, layout, settings.quantised)
    wanted = snr_grid(settings.snr_db)
    for label, precoder in entries:
        lacking = [snr for snr in wanted if snr not in in_file]
        if precoder.uses_noise and lacking:
            raise InputError(
                f"{label} has an x for each SNR of the file's {SNRS}, and {lacking[0]:g} dB is not "
                "among them: drop snr_db, or choose from those."
            )
        if not precoder.uses_noise and len(wanted) > 1:
            log.info(f"{label} has one x for all SNRs.")
    return entries
