"""Addresses, sockets and free ports on loopback."""

import itertools
import os
import socket

# Each pytest worker has its own ports, below the kernel's ephemeral ones.
WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
MEDIA_PORTS = f"{10000 + 1000 * WORKER}-{10999 + 1000 * WORKER}"
_ports = itertools.cycle(range(22000 + 1000 * WORKER, 23000 + 1000 * WORKER, 4))


def family(host):
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def hostport(host, port):
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def udp(host, port=0):
    made = socket.socket(family(host), socket.SOCK_DGRAM)
    try:
        made.bind((host, port))
    except OSError:
        made.close()
        raise
    return made


def free_port():
    """An even port that is free for UDP and TCP, with the next three kept aside."""
    for port in itertools.islice(_ports, 250):
        try:
            with udp("127.0.0.1", port), socket.create_server(("127.0.0.1", port)):
                return port
        except OSError:
            continue
    raise AssertionError("no free port")


def is_isolated():
    """Tells whether this process can reach nothing but loopback."""
    return [name for _, name in socket.if_nameindex()] == ["lo"]
