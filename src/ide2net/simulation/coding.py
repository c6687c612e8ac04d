"""5G's LDPC code on the link: Sionna's encoder and decoder, and the users' soft values."""

import threading
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import import_extra
from ide2net.link.codes import Word
from ide2net.link.constellations import Constellation
from ide2net.simulation.system import System

_ESTIMATION_STEPS = 4
_FIRST_ITERATIONS = 4  # after which a word that is right stops, as a CRC would stop it
_WORDS_AT_ONCE = 16  # more would leave the cache, and be no faster
_building = threading.Lock()


class Codec(NamedTuple):
    encoder: Any
    decoder: Any


def codec_of(system: System) -> Codec:
    with _building:
        return _codec(system.word)


@cache
def _codec(word: Word) -> Codec:
    with torch.random.fork_rng([]):  # importing Sionna reseeds torch
        ldpc = import_extra("sionna.phy.fec.ldpc", "3gpp")
    on_cpu = {"precision": "single", "device": "cpu"}
    encoder = ldpc.LDPC5GEncoder(word.message_bits, word.bits, word.bits_in_symbol, **on_cpu)
    decoder = ldpc.LDPC5GDecoder(encoder, cn_update="boxplus", **on_cpu)
    decoder(encoder(torch.zeros(1, word.message_bits)))  # both finish building on their first call
    return Codec(encoder, decoder)


def _bit_places(symbols: Constellation) -> np.ndarray:
    """Where in a label each bit goes. 5G's interleaver expects the most reliable ones first."""
    places = np.arange(symbols.bits)[::-1]
    return places if symbols.phases else places.reshape(2, -1).T.ravel()


def coded_vectors(system: System, vectors: int) -> np.ndarray:
    """[words, symbols]: a word's places among the vectors. What is left over stays uncoded."""
    receiver, length = system.receiver, system.word.symbols
    data = np.arange(vectors).reshape(-1, receiver.coherence)[:, receiver.overhead :].ravel()
    return data[: len(data) // length * length].reshape(-1, length)


def encode(system: System, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Write words into labels [C, V, K], and return their messages [C, words, K, bits]."""
    (C, V, K), word = labels.shape, system.word
    places = coded_vectors(system, V)
    messages = rng.integers(2, size=(C, len(places), K, word.message_bits), dtype=np.uint8)
    bits = codec_of(system).encoder(torch.from_numpy(messages).float()).numpy().astype(np.intp)
    in_symbols = bits.reshape(*bits.shape[:3], word.symbols, word.bits_in_symbol)
    labels[:, places] = (in_symbols << _bit_places(system.constellation)).sum(-1).mT
    return messages


def decode(system: System, scaled: np.ndarray, noise: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """The share of wrong words and of wrong message bits on each channel, [2, C].

    scaled [C, V, K] is β·y, noise is the variance β²σ² in it, and `sent` holds the messages.
    """
    assert system.code is not None
    places, decoder = coded_vectors(system, scaled.shape[1]), codec_of(system).decoder
    received, known_noise = (
        torch.from_numpy(values[:, places].mT.reshape(-1, places.shape[1]))
        for values in (scaled.astype(np.complex64), noise.astype(np.float32))
    )
    passes = sorted({min(_FIRST_ITERATIONS, system.code.iterations), system.code.iterations})
    messages, errors = torch.from_numpy(sent).flatten(0, 2), []
    for words in torch.arange(len(messages)).split(_WORDS_AT_ONCE):
        logits = soft_values(received[words], known_noise[words], system.constellation)
        wrong = torch.ones(len(words), dtype=torch.long)
        for iterations in passes:
            if (still := wrong > 0).any():
                found = decoder(logits[still], num_iter=iterations)
                wrong[still] = (found != messages[words][still]).sum(1)
        errors.append(wrong)
    by_word = torch.cat(errors).reshape(len(scaled), -1).numpy()
    return np.stack([(by_word > 0).mean(1), by_word.mean(1) / sent.shape[-1]])


def soft_values(received: Tensor, noise: Tensor, symbols: Constellation) -> Tensor:
    """log(P(1)/P(0)) of each bit, [words, bits], from received [words, symbols] and its noise.

    A user takes the distortion as more Gaussian noise, and estimates its variance in each word by
    expectation-maximisation. The distance to the nearest point alone would make it too small.
    """
    misses = received[..., None] - torch.from_numpy(symbols.points)
    distances, noise = misses.real**2 + misses.imag**2, noise.clamp(min=1e-12)[..., None]
    squared_error = distances.amin(-1, keepdim=True)
    for _ in range(_ESTIMATION_STEPS):
        distortion = (squared_error - noise).mean(1, keepdim=True).clamp(min=0)
        chances = (-distances / (noise + distortion)).softmax(-1)
        squared_error = (chances * distances).sum(-1, keepdim=True)
    labels = np.arange(len(symbols.points))[:, None]
    ones = torch.from_numpy((labels >> _bit_places(symbols)) & 1).float()
    return ((chances @ ones + 1e-30).log() - (chances @ (1 - ones) + 1e-30).log()).flatten(1)
