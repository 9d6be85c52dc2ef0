"""A phone with AES_CM_128_HMAC_SHA1_80 (RFC 3711), which shares no code with the server's SRTP."""

import base64
import ctypes
import functools
import hmac
import os
import re
import struct

from .odd_phone import OddPhone
from .phone import Phone

_CRYPTO = ctypes.CDLL("libcrypto.so.3")
TAG_SIZE = 10
RTP, RTCP = 0, 3  # the first label of each one's session keys


def _key_stream(key, counter, size):
    schedule, block, stream = ctypes.create_string_buffer(256), ctypes.create_string_buffer(16), b""
    _CRYPTO.AES_set_encrypt_key(key, 128, schedule)
    while len(stream) < size:
        _CRYPTO.AES_encrypt((counter + len(stream) // 16).to_bytes(16, "big"), block, schedule)
        stream += block.raw
    return stream[:size]


@functools.lru_cache(64)
def _session_keys(master, first_label, r):
    """RFC 3711 4.3: the keys to encrypt and to authenticate, and the salt."""
    salt = int.from_bytes(master[16:], "big")
    return [_key_stream(master[:16], (salt ^ (label << 48 | r)) << 16, size)
            for label, size in enumerate((16, 20, 14), first_label)]


class Key:
    def __init__(self, inline=None, mki=b"", kdr=0):
        self.master = base64.b64decode(inline) if inline else os.urandom(30)
        self.inline, self.mki, self.kdr = base64.b64encode(self.master).decode(), mki, kdr

    @classmethod
    def of(cls, stream):
        return cls(re.search(r"inline:([^|\s]+)", " ".join(stream.lines))[1])

    def __str__(self):
        return f"inline:{self.inline}|2^31" + f"|{int.from_bytes(self.mki, 'big')}:{len(self.mki)}" * bool(self.mki)

    def _keys(self, label, index):
        return _session_keys(self.master, label, index // 2**self.kdr if self.kdr else 0)

    def _cipher(self, packet, index, label=RTP):
        key, _, salt = self._keys(label, index)
        head = 12 if label == RTP else 8
        ssrc = int.from_bytes(packet[head - 4:head], "big")
        stream = _key_stream(key, int.from_bytes(salt, "big") << 16 ^ ssrc << 64 ^ index << 16, len(packet))
        return packet[:head] + bytes(a ^ b for a, b in zip(packet[head:], stream))

    def _tag(self, packet, index, label=RTP):
        roc = struct.pack("!I", index >> 16) if label == RTP else b""
        return hmac.digest(self._keys(label, index)[1], packet + roc, "sha1")[:TAG_SIZE]

    def protect(self, packet, index):
        packet = self._cipher(packet, index)
        return packet + self.mki + self._tag(packet, index)

    def protect_rtcp(self, packet, index):
        packet = self._cipher(packet, index, RTCP) + struct.pack("!I", 1 << 31 | index)
        return packet + self.mki + self._tag(packet, index, RTCP)

    def unprotect(self, data):
        """With a rollover count of zero, which is all that a new device can suppose. None if that fails."""
        packet, index = data[:-TAG_SIZE], int.from_bytes(data[2:4], "big")
        return self._cipher(packet, index) if self._tag(packet, index) == data[-TAG_SIZE:] else None


class _Secure:
    """What makes a Phone offer SRTP. It keeps only what it can decrypt."""

    peer_key = None

    def offer(self, *extra, keys=None):
        crypto = f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 {keys or self.key_parameters()}"
        return super().offer(crypto, *extra).replace("RTP/AVP", "RTP/SAVP")

    def connect(self, stream):
        self.peer_key = Key.of(stream)
        return super().connect(stream)

    def _keep(self, data):
        if packet := self.peer_key and self.peer_key.unprotect(data):
            super()._keep(packet)


class SecurePhone(_Secure, Phone):
    """`sending_with` is its key and what it adds to its packet index."""

    def __init__(self, host, *frequencies, key=None):
        self.sending_with, self.index = (key or Key(), 0), 1000
        super().__init__(host, "PCMA", frequencies)

    def key_parameters(self):
        return self.sending_with[0]

    def emit(self, payload_type, payload, timestamp):
        self.index += 1
        key, shift = self.sending_with
        index = self.index + shift
        header = struct.pack("!BBHII", 0x80, payload_type, index & 0xFFFF, timestamp % 2**32, self.ssrc)
        self.rtp.sendto(key.protect(header + payload, index), self.peer)


class SecureOddPhone(_Secure, OddPhone):
    """It offers all its `master_keys`, with the session `parameters`, and sends with the first."""

    def __init__(self, *arguments):
        self.master_keys, self.parameters, self.indexes = [Key()], [], {}
        super().__init__(*arguments)

    def key_parameters(self):
        kdr = self.master_keys[0].kdr
        keys = ";".join(map(str, sorted(self.master_keys, key=lambda key: key.mki)))
        return " ".join([keys, *[f"KDR={kdr}"] * bool(kdr), *self.parameters])

    def protect(self, packet):
        """Each SSRC has a rollover counter of its own."""
        ssrc, sequence = packet[8:12], int.from_bytes(packet[2:4], "big")
        last = self.indexes.get(ssrc, sequence)
        self.indexes[ssrc] = last + (sequence - last) % 2**16
        return self.master_keys[0].protect(packet, self.indexes[ssrc])
