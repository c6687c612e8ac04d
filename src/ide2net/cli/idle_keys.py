"""Warns of keys that the user set, and that the job's other settings leave without an effect.

They are not refused, since a sweep or a shared config may set them for some of its jobs alone.
"""

import logging
from collections.abc import Iterator, Mapping

from ide2net.choices.options import as_list
from ide2net.cli.scoring_settings import GIVEN, DrawSettings, ScoreSettings
from ide2net.cli.settings import (
    EvaluateSettings,
    JobSettings,
    LinkSettings,
    PlotSettings,
    PrecoderSettings,
    PrecodeSettings,
    TrainSettings,
)
from ide2net.link.csi.base import csi_of
from ide2net.link.frontends.base import frontend_of
from ide2net.link.waveforms import waveform_of

Idle = Iterator[tuple[str, str]]  # keys, each with the words that follow "has no effect"

_FOR_TRAINING = ("model.frozen", "channel.train_size", "waveform.training_size")

log = logging.getLogger("ide2net")


def warn_of_idle_keys(settings: JobSettings, typed: list[str]) -> None:
    """Warn once of each of the `typed` keys that cannot change this job's results."""
    reasons = dict(_idle_keys(settings))
    for key in typed:
        if key in reasons:
            log.warning(f"{key} has no effect {reasons[key]}.")


def _idle_keys(settings: JobSettings) -> Idle:
    if isinstance(settings, PlotSettings) and settings.study:
        yield "x", "on a study's own figures"
    if isinstance(settings, DrawSettings):
        yield from ((key, "outside training") for key in _FOR_TRAINING)
        yield from _of_the_link(settings)
    if not isinstance(settings, PrecoderSettings):
        return
    yield from _of_the_precoder(settings)
    if isinstance(settings, TrainSettings):
        for option, reason in settings.training.idle_options().items():
            yield f"training.{option}", reason
    else:
        yield from ((key, "outside training") for key in _FOR_TRAINING)
    if isinstance(settings, LinkSettings):
        yield from _of_the_measurement(settings)
    if not getattr(settings, "mix", None):  # whose other systems may make use of them
        yield from _of_the_model_on_its_link(settings)
        yield from _of_the_link(settings)
    if isinstance(settings, PrecodeSettings):
        yield from _of_precoding_a_file(settings)
    if isinstance(settings, EvaluateSettings):
        yield from _of_an_unused_model(settings)
    if isinstance(settings, ScoreSettings):
        yield from _of_scoring_alone(settings)
        yield from _of_given_problems(settings)


def _of_the_precoder(settings: PrecoderSettings) -> Idle:
    listed = getattr(settings, "precoders", ())
    entries = [entry for entry in (settings.model, *listed) if isinstance(entry, Mapping)]
    if not settings.refine and not any(entry.get("refine") for entry in entries):
        yield "sweeps", "without refine"


def _of_precoding_a_file(settings: PrecodeSettings) -> Idle:
    from ide2net.precoders.core.registry import kind_of  # which loads torch

    if "_target_" in settings.model:
        return
    frontend = frontend_of(settings.frontend)
    if frontend.is_ideal or frontend.is_known:
        yield "seed", "here, as nothing is drawn at random"
    if settings.weights:  # which may be of another model
        return
    name = settings.model["name"]
    if not kind_of(name, settings.waveform).uses_modulation and settings.refine != "ber":
        yield "modulation", f"on {name}, which takes the symbols as they are"
    if name != "zf_shaped":
        for option in ("power_dbm", "station", "lte"):
            yield f"frontend.{option}", f"on {name}, as precode holds nothing against the limits"
    if "block_gain" not in settings.model:
        yield "receiver", f"on {name}, which precodes alike for all receivers"


def _of_an_unused_model(settings: EvaluateSettings) -> Idle:
    if settings.precoders and not settings.weights and "model" not in settings.typed:
        for option in settings.model:
            yield f"model.{option}", "on the entries of precoders: set it in an entry"


def _of_scoring_alone(settings: ScoreSettings) -> Idle:
    """Yield the keys that act on our precoders, if none of those runs."""
    if settings.names_precoders:
        return
    keys = ["T", "refine", "sweeps", *(f"model.{option}" for option in settings.model)]
    for key in keys:
        yield key, "on your x or on a reference: name one of our precoders with model or precoders"
    if not settings.reference:
        yield from ((key, "on your x, which is only replayed") for key in ("kernels", "device"))


def _of_given_problems(settings: ScoreSettings) -> Idle:
    """Yield the seed if the problems are the user's own, and nothing else is drawn either."""
    entries = [settings.model, *settings.precoders]
    may_start_at_random = any(isinstance(each, Mapping) and "_target_" in each for each in entries)
    is_counted = settings.simulation.noise == "counted"
    sees_noise = is_counted or settings.metrics or settings.constellation
    is_plain = settings.receiver["name"] in ("genie", "zf") and settings.frontend["name"] == "none"
    if settings.channel["name"] == GIVEN and is_plain and not (sees_noise or may_start_at_random):
        yield "seed", "here, as nothing is drawn at random"


def _of_the_model_on_its_link(settings: PrecoderSettings) -> Idle:
    # These load Numba, which --help need not wait for.
    from ide2net.link.constellations import constellation
    from ide2net.link.receivers.base import receiver_of

    if "_target_" in settings.model:  # whose options mean what the user's code makes of them
        return
    phases = constellation(settings.modulation["name"]).phases
    if phases in (0, 4):
        yield "model.sectors", "with QAM or QPSK"
    if phases:
        yield "model.fit_gain", "with PSK, whose decisions need no gain"
    is_ofdm = settings.waveform["name"] != "narrowband"
    if phases or is_ofdm or not receiver_of(settings.receiver).keeps_gain:
        yield "model.block_gain", "with PSK, with OFDM, or unless the receiver keeps its gain"


def _of_the_link(settings: PrecoderSettings | DrawSettings) -> Idle:
    waveform = settings.waveform["name"]
    channel = getattr(settings, "channel", {}).get("name", GIVEN)
    if waveform == "ofdm" and channel in ("taps", GIVEN) and settings.frontend["name"] == "none":
        yield "waveform.spacing_khz", "unless the channel's delays are in seconds"
    if settings.waveform.get("bins") is not None:
        (count,) = waveform_of(settings.waveform).axes
        if settings.waveform["subcarriers"] != count:
            yield "waveform.subcarriers", "beside waveform.bins"
    if not isinstance(settings, LinkSettings | DrawSettings):
        return
    if waveform == "narrowband" and channel == "taps":
        yield "channel.taps", "without OFDM, as the taps add up to Rayleigh fading"
    csi = csi_of(settings.csi)
    is_exact = all(csi.is_perfect(epsilon) for epsilon in as_list(settings.epsilon))
    if is_exact and not csi.speed_kmh and not csi.is_miscalibrated:
        yield "csi.told", "while the channel is known exactly"


def _of_the_measurement(settings: LinkSettings) -> Idle:
    if settings.csi["name"] == "pilots" and not settings.metrics:
        yield "csi.interval", "without metrics=[rate]"
    if not settings.simulation.stop_early or getattr(settings, "shards", 1) > 1:
        yield "simulation.min_channels", "unless a point may stop early"
