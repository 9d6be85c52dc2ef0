"""Times requests about a Centrex group of the largest size, on one server and on two nodes."""

import argparse
import json
import statistics
import time

from bench import cluster_laboratory, laboratory

GROUP = "/v1/centrex/groups/large"


def median_ms(lab, method, path, body=None, **headers):
    times = []
    for _ in range(9):
        began = time.monotonic()
        assert lab.rest(method, path, body, headers=headers).status < 300
        times.append(time.monotonic() - began)
    return 1000 * statistics.median(times)


def measure(title, lab, size):
    members = [{"extension": str(10000 + n), "uri": f"sip:+1555{n:07}@example.net", "name": f"Member {n}"}
               for n in range(size)]
    lab.rest("PUT", GROUP, {"members": members})
    whole = json.dumps(lab.rest("GET", GROUP).body).encode()
    sheet = lab.rest("GET", f"{GROUP}/members", headers={"Accept": "text/csv"}).body.encode()
    print(title)
    for name, ms in (
            ("PUT of the group", median_ms(lab, "PUT", f"{GROUP}?members=false", whole)),
            ("Import", median_ms(lab, "PUT", f"{GROUP}/members", sheet, **{"Content-Type": "text/csv"})),
            ("PATCH of one member", median_ms(lab, "PATCH", f"{GROUP}/members/10000", {"oir": True})),
            ("GET of the group", median_ms(lab, "HEAD", GROUP)),
            ("Export", median_ms(lab, "HEAD", f"{GROUP}/members", Accept="text/csv"))):
        print(f"  {name:20} {ms:6.1f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=10000)
    size = parser.parse_args().members
    with laboratory(centrex__enabled="yes") as lab:
        measure("SQLite", lab, size)
    with cluster_laboratory(centrex__enabled="yes") as cluster:
        measure("PostgreSQL, two nodes", cluster.nodes[0], size)


if __name__ == "__main__":
    main()
