"""What the callers of the density benchmark say: a scene is the seats of a room, each with a codec and a sound."""

import collections
import functools
import glob

import numpy

from bench import read_audio

READING = sorted(glob.glob("/usr/share/pocketsphinx/test/data/librivox/*.wav"))
LOOP_SECONDS = 10  # in which every talker of a conversation has one turn
OVERLAP_SECONDS, WORD_SECONDS = 0.4, 0.3
PEAK = 20675  # -4 dBov
LINE_NOISE_RMS, BABBLE_RMS = 12, 184  # -69 and -45 dBov
BABBLE_VOICES = 6

# The first `talkers` seats take turns. The `noisy` ones have voices in the background.
Conversation = collections.namedtuple("Conversation", "codecs talkers noisy")
CONVERSATIONS = {
    "merge": Conversation(["AMR-WB"] * 3, 3, {2}),
    "meeting": Conversation(["AMR-WB", "PCMA", "AMR-WB", "G722", "AMR-WB", "AMR", "PCMA", "AMR-WB"], 4, {4, 6}),
}

# `sound` takes a sample rate, and returns the samples that are sent in a loop. Seats with one `part` sound alike.
Seat = collections.namedtuple("Seat", "codec part sound")
# The seats of a room that is `in_step` all start at the same place in their loops.
Scene = collections.namedtuple("Scene", "title seats in_step")


@functools.cache
def reading(rate):
    return numpy.concatenate([read_audio(path, rate) for path in READING])


def line_noise(rate):
    return numpy.random.default_rng(1).normal(0, LINE_NOISE_RMS, LOOP_SECONDS * rate)


def babble(rate):
    voices = sum(numpy.roll(reading(rate), -3 * voice * rate)[:LOOP_SECONDS * rate].astype(float)
                 for voice in range(BABBLE_VOICES))
    return voices * BABBLE_RMS / voices.std()


def part_in(conversation, seat, rate):
    """A talker's turn runs on into the next one, and in the middle of that it puts in a word."""
    samples = babble(rate) if seat in conversation.noisy else line_noise(rate)
    if seat >= conversation.talkers:
        return samples
    turn = len(samples) // conversation.talkers
    speech = reading(rate)[rate + seat * turn:] * (PEAK / abs(reading(rate).astype(float)).max())
    for start, length in [(0, turn + int(OVERLAP_SECONDS * rate)), (turn * 3 // 2, int(WORD_SECONDS * rate))]:
        samples[(seat * turn + start + numpy.arange(length)) % len(samples)] += speech[:length]
    return samples


def conversation_scene(name, codec=None):
    """One of CONVERSATIONS, with `codec` on every line if that is given."""
    conversation = CONVERSATIONS[name]
    seats = [Seat(codec or own, f"seat{seat}", functools.partial(part_in, conversation, seat))
             for seat, own in enumerate(conversation.codecs)]
    return Scene(f"{name} in {codec}" if codec else name, seats, True)


def lecture_scene(codec, size, talkers):
    """The talkers read aloud without a break, and the other lines are quiet."""
    seats = [Seat(codec, "reading", reading) if seat < talkers else Seat(codec, "quiet", line_noise)
             for seat in range(size)]
    return Scene(f"{codec}, {talkers} talking", seats, False)
