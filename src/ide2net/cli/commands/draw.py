"""The draw command writes the channels and symbols of an evaluation, for another program."""

import logging
from pathlib import Path

import numpy as np

from ide2net.choices.options import snr_grid
from ide2net.cli.out_file import out_file
from ide2net.cli.scoring_settings import DrawSettings, system_arguments
from ide2net.formats.arrays import write_arrays
from ide2net.formats.problems import SEEN_CHANNELS, SETUP, SNRS, Setup
from ide2net.link.waveforms import Ofdm
from ide2net.simulation.scoring.layout import Layout
from ide2net.simulation.scoring.problems import Problems, drawn_problems
from ide2net.simulation.settings import Sampling, sampling_of
from ide2net.simulation.system import System

log = logging.getLogger("ide2net")


def prepare(settings: DrawSettings, out: Path) -> None:
    """Draw the problems, and write them to `out`, which is a file or a folder."""
    arguments = system_arguments(settings)
    system = System(**arguments)
    inputs = system.channel.inputs()
    target = out_file(out, "problems.mat", (".mat", ".npz"), settings.overwrite, inputs)

    channels = settings.channels or sampling_of({}, system).min_channels
    sampling = Sampling(max_channels=channels, vectors_per_channel=settings.vectors_per_channel)
    problems = drawn_problems(system, settings.epsilon, settings.seed, sampling, settings.progress)
    setup = Setup(arguments, settings.epsilon, settings.seed, problems.channels, problems.vectors)

    layout = Layout(system.waveform, is_matlab=target.suffix == ".mat")
    arrays = _arrays_of(problems, system, layout)
    arrays[SNRS] = np.array(snr_grid(settings.snr_db))
    arrays[SETUP] = setup.as_array()
    write_arrays(target, arrays)

    log.info(f"System: {system}")
    if not problems.is_true_channel:
        log.info(f"Precoders do not see the true H here, so the file has {SEEN_CHANNELS} instead.")
    log.info(f"Drew {problems.channels} channels into {target}, which holds {', '.join(arrays)}.")
    log.info(f"Add your x, as {layout.describe_x(problems.s, system.N)}, and score that file.")


def _arrays_of(problems: Problems, system: System, layout: Layout) -> dict[str, np.ndarray]:
    """Return what a precoder needs, in double precision, as MATLAB would keep to single."""
    waveform = system.waveform
    name_of_H = "H" if problems.is_true_channel else SEEN_CHANNELS
    arrays = {
        name_of_H: layout.users_H(problems.H).astype(np.complex128),
        "s": layout.turned(problems.s).astype(np.complex128),
        "constellation": system.constellation.points.astype(np.complex128),
    }
    if system.alphabet.unit_points:  # which fine DACs have too many of to list
        arrays["alphabet"] = waveform.amplitude * system.alphabet.points(system.N)
    if system.alphabet.levels:
        arrays["dac_step"] = np.array(waveform.amplitude * system.alphabet.step(system.N))
    if isinstance(waveform, Ofdm):
        arrays["fft_size"] = np.array(waveform.fft_size, np.float64)
        arrays["bins"] = waveform.occupied.astype(np.float64 if layout.is_matlab else np.int64)
    if problems.error_variance is not None:
        arrays["error_variance"] = problems.error_variance.astype(np.float64)
    return arrays
