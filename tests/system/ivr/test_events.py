"""The events of playbacks, recordings and keys."""

from harness.events import Events
from harness.sounds import put_tone, recorded
from harness.wait import until

from .test_dtmf import CHAIR, PIN, join_with, key_in
from .test_sounds import play, record


def test_the_end_of_a_playback(lab):
    put_tone(lab, "short", 600, 0.1)
    put_tone(lab, "long", 600, 60)
    call, events = lab.join(lab.conference()), Events(lab)
    listener = lab.participants()[0]["id"]

    def end():
        data = events.up_to("playback.finished")[1]
        return data["file"], data["participant_id"], data["reason"]

    for participant in (None, listener):
        assert lab.rest("POST", lab.path + "/play", {"file": "none", "participant": participant}).status >= 400
        play(lab, file="long", participant=participant)
        play(lab, file="short", participant=participant)
        assert [end(), end()] == [("long", participant, "stopped"), ("short", participant, "completed")]
    play(lab, file="long")
    lab.rest("DELETE", lab.path + "/play")
    assert end() == ("long", None, "stopped")
    play(lab, file="long", participant=listener)
    call.hang_up()
    assert end() == ("long", listener, "stopped")


def test_a_finished_recording_is_complete(lab):
    uri, events = lab.conference(id="weekly"), Events(lab)
    for name, suffix in [("stopped.wav", "/recording"), ("emptied.wav", None), ("deleted.wav", "")]:
        call, path = lab.join(uri, lab.phone("PCMA", 440)), lab.folder / "recordings" / name
        record(lab, file=name, silent=True)
        heard = len(call.phone.packets)
        until(lambda: len(call.phone.packets) > heard + 10, "there is something to record")
        if suffix is None:
            call.hang_up()
        else:
            lab.rest("DELETE", lab.path + suffix)
        data = events.up_to("recording.finished")[1]
        assert (data["conference"], data["file"]) == ("weekly", name)
        samples = recorded(path)
        assert len(samples) and 0 < path.stat().st_size - samples.nbytes < 100
        if suffix:
            call.hang_up()


def keys_until_it_leaves(events, call):
    call.hang_up()
    keys = ""
    for kind, data in events:
        if kind == "participant.left":
            return keys
        keys += data["key"] if kind == "participant.dtmf" else ""


def test_keys_are_reported_but_for_pins(lab):
    events = Events(lab)
    assert keys_until_it_leaves(events, join_with(lab, lab.conference(), "12#*6A")) == "12#*6A"

    uri = lab.conference(pin=PIN)
    assert keys_until_it_leaves(events, join_with(lab, uri, f"123#{PIN}#4{PIN}#901#")) == "4901#"
    call = join_with(lab, uri, f"{PIN}#9")
    assert events.up_to("participant.dtmf")[1]["key"] == "9"
    key_in(call, PIN)
    assert keys_until_it_leaves(events, call) == ""

    uri = lab.conference(moderator_pin=CHAIR)
    assert keys_until_it_leaves(events, join_with(lab, uri, f"55443321#*6{CHAIR}#1{CHAIR}2")) == "*12"


def test_a_code_or_pin_is_not_reported_wherever_it_starts(lab):
    events, uri = Events(lab), lab.conference(code="48291375", pin=PIN)
    assert keys_until_it_leaves(events, join_with(lab, uri, f"{PIN}#48291375#1")) == "1"
    assert keys_until_it_leaves(events, join_with(lab, uri, f"{PIN}#90{PIN}#1")) == "901"
