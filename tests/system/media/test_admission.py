"""Admission by cost. How many callers fit depends on the machine, so these fill a thread, whatever that takes."""

from failures.test_restart import acknowledged
from h248.test_pool import ELSEWHERE, expect_each_other, follow_move, load, pair
from harness import sdp
from harness.phone import expect_audio
from harness.wait import until

SMALLEST = {"media.budget": 1, "media.threads": 1}


def fill(lab, uri):
    """Calls until one is refused, and returns the others. No machine has Opus for a hundred in 1% of a core."""
    phone, calls = lab.phone("opus"), []
    while len(calls) < 100:
        call = lab.dialog(uri, f"filler{len(calls)}")
        if call.invite(phone.offer("a=inactive")).status == 503:
            return calls
        calls.append(call)
    raise AssertionError("nobody was refused")


def test_a_full_thread_refuses_and_says_why(lab):
    lab.start(media__driver="local", **SMALLEST)
    uri = lab.conference()
    calls = fill(lab, uri)
    metrics = lab.server.metrics()
    assert calls and metrics["plenum_media_budget_refusals_total"] == 1
    assert metrics["plenum_media_booked_percent"] == metrics["plenum_media_fullest_thread_percent"] > 0
    assert "a stream of opus is refused" in lab.server.log and "media.budget is 1" in lab.server.log
    for call in calls:
        call.hang_up()
    until(lambda: not lab.server.metrics()["plenum_media_booked_percent"], "nothing is booked")
    lab.join(uri)


def test_calls_beyond_the_budget_are_restored_and_renegotiated(lab):
    lab.start(media__driver="local")
    calls = pair(lab)
    acknowledged(*calls, *(lab.join(calls[0].target, lab.phone("opus"), f"extra{number}") for number in range(6)))
    lab.server.kill()
    lab.start(media__driver="local", **SMALLEST)
    until(lambda: lab.server.metrics()["plenum_media_terminations"] == 8, "all are restored")
    fill(lab, calls[0].target)
    expect_each_other(calls)
    dearer = lab.phone("opus", 440)
    calls[0].invite(dearer.offer()).expect(200)
    expect_audio({dearer.connect(sdp.audio(calls[0].answer)): [1000], calls[1].phone: [440]})
    assert lab.server.metrics()["plenum_media_budget_refusals_total"] == 1


def test_a_full_mrfp_leaves_new_conferences_to_another_but_takes_its_calls(lab):
    lab.notice_h248_failures()
    lab.start_controller()
    small = lab.mrfp("a", **SMALLEST)
    uri = lab.conference()
    admitted = len(fill(lab, uri))
    large = lab.mrfp("b", **ELSEWHERE)
    # The focus tries the one with fewer callers first.
    others = [lab.join(lab.conference(), lab.phone("opus")) for _ in range(admitted + 2)]
    assert load(lab) == [(1, admitted), (admitted + 2, admitted + 2)]
    assert "less a tenth for a new conference" in small.log
    for call in others:
        call.hang_up()
    until(lambda: load(lab)[1] == (0, 0), "they have left")

    uri = lab.conference()
    calls = [lab.join(uri, lab.phone("opus", hz), f"user{hz}") for hz in (440, 1000)]
    large.kill()
    follow_move(calls)
