"""Calls through seeded mixtures of the habits in doc/reference/tolerated.md: the PIN is taken and both sides hear.

To add a habit, write a function of a Caller and mark it with @habit.
"""

import collections
import itertools
import random

import numpy
import pytest

from harness import sdp
from harness.odd_phone import EVENTS, OddPhone
from harness.phone import expect_audio
from harness.srtp import Key, SecureOddPhone
from harness.wait import until

PIN = "4771"
# The first round of seeds calls with RTP, and all later seeds with SRTP.
ROUND, SEEDS = 8, 12
HABITS = collections.defaultdict(list)


class Caller:
    """What a habit may change before the call is made."""

    def __init__(self, lab, uri, chance, user, secure):
        self.lab, self.chance, self.dialog = lab, chance, lab.dialog(uri, user)
        codec = chance.choice(["PCMA", "PCMU", "G722", "AMR-WB"])
        self.phone = lab.keep((SecureOddPhone if secure else OddPhone)(lab.host, codec, [440]))
        self.headers = []
        self.offer_edits = []  # each takes the SDP and returns it
        self.mid_call = []  # each is run once both sides hear, and then they must hear again

    def wrap(self, offer):
        """Returns the body, the headers and the body's type."""
        return offer, self.headers, "application/sdp"

    def call(self):
        offer = self.phone.offer()
        for edit in self.offer_edits:
            offer = edit(offer)
        self.dialog.invite(*self.wrap(offer)).expect(200)
        self.phone.connect(sdp.audio(self.dialog.answer))


def habit(group):
    """A call has at most one habit of each group."""
    def register(function):
        HABITS[group].append(function)
        return function
    return register


def restamp(caller, change):
    caller.phone.speech_habits.append(lambda packet: packet._replace(timestamp=int(change(packet.timestamp))))


def rewrite_keys(caller, change):
    """`change(packet, index)` returns the fields to replace."""
    caller.phone.key_habits.append(lambda packets: [p._replace(**change(p, i)) for i, p in enumerate(packets)])


@habit("clock")
def clock_of_the_wrong_rate(caller):
    rate = caller.chance.choice([0.5, 2, 6])
    restamp(caller, lambda stamp: rate * stamp)


@habit("clock")
def constant_timestamp(caller):
    restamp(caller, lambda stamp: 0)


@habit("clock")
def timestamp_steps(caller):
    step, period = caller.chance.choice([-100000, -800, 480, 100000]), caller.phone.codec.clock // 3
    restamp(caller, lambda stamp: stamp + stamp // period * step)


@habit("wobble")
def timestamp_wobbles(caller):
    errors = itertools.cycle([caller.chance.randint(-9, 9) for _ in range(7)])
    restamp(caller, lambda stamp: stamp + next(errors))


@habit("speech marker")
def all_speech_is_marked(caller):
    caller.phone.speech_habits.append(lambda packet: packet._replace(marker=True))


@habit("key timestamp")
def key_timestamp_runs(caller):
    rewrite_keys(caller, lambda packet, index: {"timestamp": packet.timestamp + 160 * index})


@habit("key timestamp")
def key_ends_are_restamped(caller):
    rewrite_keys(caller, lambda packet, index: {"timestamp": packet.timestamp + 160 * max(0, index - 4)})


@habit("key timestamp")
def keys_share_a_timestamp(caller):
    rewrite_keys(caller, lambda packet, index: {"timestamp": 1234})


@habit("key marker")
def key_markers_say_nothing(caller):
    marker = caller.chance.random() < 0.5
    rewrite_keys(caller, lambda packet, index: {"marker": marker})


@habit("key source")
def keys_have_their_own_ssrc(caller):
    rewrite_keys(caller, lambda packet, index: {"ssrc": packet.ssrc ^ 1})


@habit("key end")
def keys_never_end(caller):
    caller.phone.key_habits.append(lambda packets: packets[:4])


@habit("key end")
def keys_only_end(caller):
    caller.phone.key_habits.append(lambda packets: packets[4:])


@habit("address")
def behind_nat(caller):
    caller.offer_edits.append(lambda offer: caller.phone.remap() or offer)


@habit("mapping")
def mapping_changes(caller):
    caller.mid_call.append(caller.phone.remap)


@habit("keep-alive")
def keep_alives_among_the_speech(caller):
    phone, count = caller.phone, itertools.count(1)

    def now_and_then(packet):
        if next(count) % 10 == 0:
            phone.transmit(packet._replace(type=EVENTS + 25, payload=bytes(4)))
        return packet
    phone.speech_habits.append(now_and_then)


@habit("name")
def name_without_quotes(caller):
    name = caller.chance.choice(["MUSTER, ERIKA", "Desk (3rd floor)"])
    caller.dialog.asserted = caller.dialog.local = f"{name} <{caller.dialog.identity}>"


@habit("headers")
def repeated_header(caller):
    caller.headers += ["Supported: timer", "Session-Expires: 1800", "Session-Expires: 1800"]


@habit("body")
def unknown_part_beside_the_offer(caller):
    parts = "\r\n".join(["--cut", "Content-Type: application/sdp", "", "{}",
                         "--cut", "Content-Type: application/x-gateway", "", "1", "--cut--"])
    caller.wrap = lambda offer: (parts.format(offer), caller.headers, "multipart/mixed;boundary=cut")


@habit("offer")
def codec_spelt_another_way(caller):
    caller.offer_edits.append(lambda offer: offer.replace(" PCMA/", " G711a/").replace(" PCMU/", " G.711u/")
                              .replace("G722/8000", "G722/16000").replace("AMR-WB/", "amr-wb/"))


@habit("offer")
def line_that_a_later_offer_drops(caller):
    caller.offer_edits.append(lambda offer: offer + "m=image 40000 udptl t38\r\n")
    caller.mid_call.append(lambda: caller.dialog.invite(caller.phone.offer()).expect(200))


@habit("refresh")
def refresh_without_offer_or_answer(caller):
    caller.mid_call.append(lambda: caller.dialog.invite("").expect(200))


@habit("SRTP keys")
def keys_named_by_mkis(caller):
    phone, size = caller.phone, caller.chance.choice([1, 4, 9])
    phone.master_keys = [Key(mki=number.to_bytes(size, "big")) for number in (1, 2)]
    caller.mid_call.append(lambda: setattr(phone, "master_keys", phone.master_keys[::-1]))


@habit("SRTP parameters")
def parameters_that_change_nothing(caller):
    caller.phone.parameters += ["WSH=64", "FEC_ORDER=FEC_SRTP", "-X=1"]


@habit("SRTP parameters")
def rtcp_is_not_encrypted(caller):
    caller.phone.parameters.append("UNENCRYPTED_SRTCP")


@habit("SRTP derivation")
def session_keys_are_derived_anew(caller):
    kdr = caller.chance.choice([1, 4, 16])
    for key in caller.phone.master_keys:
        key.kdr = kdr


@habit("SRTP derivation")
def key_derivation_rate_of_zero(caller):
    caller.phone.parameters.append("KDR=0")


def offer_new_keys(caller, count_restarts):
    """The phone sends with its old keys until it has the answer. By then its sequence number has wrapped."""
    phone = caller.phone
    until(lambda: phone.indexes.get(phone.ssrc.to_bytes(4, "big"), 2**16) >> 16, "the sequence number wraps")
    with phone.writing:
        old, new = phone.master_keys, [Key(mki=key.mki, kdr=key.kdr) for key in phone.master_keys]
        phone.master_keys = new
        offer = phone.offer()
        phone.master_keys = old
    caller.dialog.invite(offer).expect(200)
    with phone.writing:
        # Another tone shows that the new key is heard, while the old one still lasts.
        phone.master_keys, phone.tones = new, [1700]
        if count_restarts:
            phone.indexes.clear()
        phone.connect(sdp.audio(caller.dialog.answer))


@habit("SRTP change")
def new_key_keeps_the_rollover_counter(caller):
    caller.mid_call.append(lambda: offer_new_keys(caller, False))


@habit("SRTP change")
def new_key_restarts_the_rollover_counter(caller):
    caller.mid_call.append(lambda: offer_new_keys(caller, True))


@habit("SRTP change")
def call_moves_to_another_device(caller):
    def move(phone=caller.phone):
        with phone.writing:
            phone.remap()
            phone.peer, phone.port, phone.ssrc = None, phone.rtp.getsockname()[1], caller.chance.getrandbits(32)
        offer_new_keys(caller, True)
    caller.mid_call.append(move)


def mixture(seed):
    """Each group takes turns among its habits and none, in an order of its own, so the seeds leave none out."""
    for group, habits in HABITS.items():
        turns, needs_srtp = [*habits, None], group.startswith("SRTP")
        if needs_srtp and seed < ROUND:
            continue
        deck = turns if needs_srtp else (turns * ROUND)[:max(ROUND, len(turns))]
        random.Random(group + "+" * (seed // ROUND)).shuffle(deck)
        if chosen := deck[seed % len(deck)]:
            yield chosen


def is_unbroken(phone, hz):
    """Tells whether nine in ten blocks of 20 ms are that tone and little else."""
    size = phone.codec.rate // 50
    samples = phone.decode(phone.hear(0.6)).astype(float)
    blocks = samples[:len(samples) // size * size].reshape(-1, size)
    level = abs(blocks @ numpy.exp(2j * numpy.pi * hz * numpy.arange(size) / phone.codec.rate)) * 2 / size
    return numpy.mean((level > 700) & (level**2 / 2 > 0.8 * (blocks**2).mean(axis=1))) >= 0.9


def dial_in(lab, uri, seed):
    """Calls again if the machine held the phone up within a press."""
    for attempt in itertools.count():
        caller = Caller(lab, uri, random.Random(seed), f"alice{attempt}", seed >= ROUND)
        for chosen in mixture(seed):
            chosen(caller)
        caller.call()
        until(caller.phone.take, "the prompt starts")
        caller.phone.dial(PIN + "#")
        if not caller.phone.held_up:
            return caller
        caller.dialog.request("BYE")
        caller.phone.close()


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_mixture_of_habits(lab, seed):
    print("habits:", *(chosen.__name__ for chosen in mixture(seed)))
    lab.start(media__latch="yes")
    uri = lab.conference(pin=PIN)
    bob = lab.join(uri, lab.phone("PCMA", 1000), "bob").phone
    until(bob.take, "the prompt starts")
    bob.press(PIN + "#")
    caller = dial_in(lab, uri, seed)
    lab.expect_statuses("connected", "connected")
    expect_audio({caller.phone: [1000], bob: [440]})
    for change in caller.mid_call:
        change()
        expect_audio({caller.phone: [1000], bob: caller.phone.tones})
    until(lambda: is_unbroken(bob, *caller.phone.tones), "the caller is heard without gaps")
