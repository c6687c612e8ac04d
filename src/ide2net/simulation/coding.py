"""5G's LDPC code on the link, with Sionna's encoder and decoder."""

import threading
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import InputError, import_extra
from ide2net.link.codes import Word
from ide2net.link.constellations import Constellation
from ide2net.simulation.demapping import bit_places, estimated_gain, soft_values
from ide2net.simulation.system import System

_FIRST_ITERATIONS = 4  # after which a word that is right stops, as a CRC would stop it
_WORDS_AT_ONCE = 16  # more would leave the cache, and be no faster
_CERTAIN = 20.0  # the soft value of a bit that arrives without noise
_building = threading.Lock()


class Codec:
    """The encoder and decoder of one size of word, whose bits are in the order of sending."""

    def __init__(self, word: Word) -> None:
        with torch.random.fork_rng([]):  # importing Sionna reseeds torch
            ldpc = import_extra("sionna.phy.fec.ldpc", "3gpp")
        on_cpu = {"precision": "single", "device": "cpu"}
        self._encoder = ldpc.LDPC5GEncoder(word.message_bits, word.distinct_bits, **on_cpu)
        self._decoder = ldpc.LDPC5GDecoder(self._encoder, cn_update="boxplus", **on_cpu)
        self._distinct_bits = word.distinct_bits
        # 5G's rate matching goes round the code's bits, and its interleaver deals them to symbols.
        repeated = torch.arange(word.bits) % word.distinct_bits
        self._sent_order = repeated.reshape(word.bits_in_symbol, word.symbols).T.flatten()
        # Both finish building on their first call, which is not safe among threads.
        self.decode(self.encode(torch.zeros(1, word.message_bits)), iterations=1)

    def encode(self, messages: Tensor) -> Tensor:
        """Turn messages [..., message bits] into words [..., bits]."""
        return self._encoder(messages.float())[..., self._sent_order]

    def decode(self, logits: Tensor, iterations: int) -> Tensor:
        """Turn the soft values of words [words, bits] into messages [words, message bits]."""
        combined = logits.new_zeros(len(logits), self._distinct_bits)
        combined.index_add_(1, self._sent_order, logits)
        return self._decoder(combined, num_iter=iterations)


def codec_of(system: System) -> Codec:
    """Return the system's codec, or refuse a code that fails even without noise."""
    assert system.code is not None
    with _building:
        return _working_codec(system.word, system.code.iterations)


@cache
def _working_codec(word: Word, iterations: int) -> Codec:
    codec = Codec(word)
    rng = np.random.default_rng(0)
    messages = torch.from_numpy(rng.integers(2, size=(_WORDS_AT_ONCE, word.message_bits)))
    logits = _CERTAIN * (2 * codec.encode(messages) - 1)
    if (codec.decode(logits, iterations) != messages).any():
        raise InputError(
            f"5G's code with {word.message_bits} bits in a word of {word.bits} does not decode in "
            f"{iterations} iterations even without noise, as some of its bits are never sent: "
            "raise code.length or code.iterations, or lower code.rate."
        )
    return codec


def word_places(system: System, vectors: int, length: int) -> np.ndarray:
    """Return the places [words, length] of as many words as fit between the receiver's pilots."""
    receiver = system.receiver
    data = np.arange(vectors).reshape(-1, receiver.coherence)[:, receiver.overhead :].ravel()
    return data[: len(data) // length * length].reshape(-1, length)


def coded_vectors(system: System, vectors: int) -> np.ndarray:
    """Return each code word's places among the vectors, [words, symbols]. The rest is uncoded."""
    return word_places(system, vectors, system.word.symbols)


def encode(system: System, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Write words into labels [C, V, K], and return their messages [C, words, K, bits]."""
    C, V, K = labels.shape
    word = system.word
    places = coded_vectors(system, V)
    messages = rng.integers(2, size=(C, len(places), K, word.message_bits), dtype=np.uint8)
    bits = codec_of(system).encode(torch.from_numpy(messages)).numpy().astype(np.intp)
    in_symbols = bits.reshape(*bits.shape[:3], word.symbols, word.bits_in_symbol)
    labels[:, places] = (in_symbols << bit_places(system.constellation)).sum(-1).mT
    return messages


class Words(NamedTuple):
    """What the users decode from. Each array is [words, symbols], in the order of `in_words`."""

    received: np.ndarray  # β·y
    noise: np.ndarray  # the variance β²σ² in it
    gain: np.ndarray | None  # of the symbols in it, if the users are told


def in_words(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Turn values [C, V, K] into [C·words·K, symbols], with a row for each user's word."""
    return values[:, places].mT.reshape(-1, places.shape[1])


def demapped(words: Words, symbols: Constellation) -> Iterator[tuple[slice, Tensor]]:
    """Yield the places of a few words at a time, with their soft values [words, bits]."""
    for start in range(0, len(words.received), _WORDS_AT_ONCE):
        some = slice(start, start + _WORDS_AT_ONCE)
        received = torch.from_numpy(words.received[some]).to(torch.complex64)
        noise = torch.from_numpy(words.noise[some]).float()
        if words.gain is None:
            gain = estimated_gain(received, noise, symbols)
        else:
            gain = torch.from_numpy(words.gain[some]).float()
        yield some, soft_values(received, noise, symbols, gain)


def decode(system: System, words: Words, sent: np.ndarray) -> np.ndarray:
    """Return the share of wrong words and of wrong message bits on each channel, [2, C].

    Args:
        system: one with a code.
        words: what the users have received.
        sent: the messages, from `encode`.
    """
    messages = torch.from_numpy(sent).flatten(0, 2)
    errors = [
        _wrong_bits(system, logits, messages[some])
        for some, logits in demapped(words, system.constellation)
    ]
    by_word = torch.cat(errors).reshape(len(sent), -1).numpy()
    return np.stack([(by_word > 0).mean(1), by_word.mean(1) / sent.shape[-1]])


def _wrong_bits(system: System, logits: Tensor, messages: Tensor) -> Tensor:
    """Decode words, and count the wrong bits in each one's message."""
    assert system.code is not None
    codec = codec_of(system)
    most = system.code.iterations
    wrong = torch.ones(len(messages), dtype=torch.long)
    for iterations in sorted({min(_FIRST_ITERATIONS, most), most}):
        failing = wrong > 0
        if failing.any():
            decoded = codec.decode(logits[failing], iterations)
            wrong[failing] = (decoded != messages[failing]).sum(1)
    return wrong
