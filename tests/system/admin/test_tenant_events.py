"""A tenant's event stream."""

from harness.cluster import STEADY
from harness.events import Events


def token_of(lab, tenant):
    return lab.rest("POST", "/v1/tokens", {"tenant": tenant}).body["token"]


def conferences_until_one_ends(events):
    seen = set()
    for kind, data in events:
        seen.add(data["conference"])
        if kind == "conference.ended":
            return seen


def test_a_tenant_gets_only_its_own_events_from_any_node(cluster):
    first, second = cluster.start(**STEADY)
    token, everything = token_of(first, "acme"), Events(first)
    live, prying = Events(first, token=token), Events(first, "?conference=theirs", token=token)
    first.conference()
    everything.up_to("conference.created")
    start = everything.last
    for name, tenant in [("theirs", "other"), ("nobodys", None), ("ours", "acme")]:
        second.join(second.conference(id=name, tenant=tenant))
        second.rest("DELETE", second.path)
    assert conferences_until_one_ends(live) == {"ours"}
    assert conferences_until_one_ends(Events(first, last=start, token=token)) == {"ours"}
    assert Events(first, last=start, token=token).up_to("participant.joined")[1]["conference"] == "ours"

    first.conference(id="theirs", tenant="acme")
    kind, data = next(iter(prying))
    assert (kind, data["tenant"]) == ("conference.created", "acme")


def test_tenants_cannot_take_all_the_streams(lab):
    *tokens, last = (token_of(lab, f"tenant{number}") for number in range(9))
    for token in tokens:
        for _ in range(10):
            Events(lab, token=token)
        assert lab.rest("GET", "/v1/events", token=token).status == 429
    assert lab.rest("GET", "/v1/events", token=last).status == 503
    Events(lab)
