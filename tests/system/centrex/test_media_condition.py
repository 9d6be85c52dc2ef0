"""Centrex: forwarding only the calls with video, or only those without."""

import pytest

from harness.centrex import BEA, CAL, DAN, OUTSIDER, Office, offer

OFFERS = [("audio", offer(40000)), ("audio", offer(40000, "m=video 0 RTP/AVP 34")), ("audio", ""),
          ("video", offer(40000, "m=video 40002 RTP/AVP 34"))]


@pytest.mark.parametrize("media", ["any", "audio", "video"])
def test_forwarding_by_the_kind_of_media(lab, media):
    office = Office(lab, bea={"forward": {"always": "103"}, "forward_media": media},
                    dan={"forward": {"busy": "103"}, "forward_media": media})
    for kind, body in OFFERS:
        applies = media in ("any", kind)
        call = office.place(OUTSIDER, BEA, "term", body)
        assert call.onward.uri == (f"{CAL};cause=302" if applies else BEA)
        office.refuse(call, 404)

        call = office.place(OUTSIDER, DAN, "term", body)
        if applies:
            office.cscf.reply(call.onward, 486)
            call.onward = office.new_invite()
            assert call.onward.uri == f"{CAL};cause=486"
        office.refuse(call, 486)
