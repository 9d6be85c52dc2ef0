"""A phone whose RTP can be rewritten on its way out, as gateways, relays and NATs do."""

import struct
import threading
import time

from .net import udp
from .phone import Packet, Phone

EVENTS = 101
# The server tells one press from the next by time too, so a press that took longer to send proves nothing.
PRESS_SECONDS, PAUSE_SECONDS = 0.025, 0.25


class OddPhone(Phone):
    """`speech_habits` each rewrite a Packet. `key_habits` each rewrite the list of Packets of one press."""

    def __init__(self, *arguments, **options):
        self.speech_habits, self.key_habits, self.mappings = [], [], []
        self.writing, self.source, self.held_up = threading.RLock(), None, False
        super().__init__(*arguments, **options)

    def close(self):
        with self.writing:
            self.peer = None
            for mapping in self.mappings:
                mapping.close()
        super().close()

    def send_from_another_port(self):
        """Goes on listening where it did."""
        self.mappings.append(udp(self.host))
        self.source = self.mappings[-1]

    def remap(self):
        """As a NAT does: sends from a new port, and is reached only there."""
        with self.writing, self.reading:
            self.mappings.append(self.rtp)
            self.rtp, self.source, self.packets = udp(self.host), None, []

    def protect(self, packet):
        return packet

    def transmit(self, packet):
        """Gives the packet the next sequence number."""
        with self.writing:
            self.sequence = (self.sequence + 1) & 0xFFFF
            header = struct.pack("!BBHII", 0x80, packet.marker << 7 | packet.type, self.sequence,
                                 packet.timestamp % 2**32, packet.ssrc)
            if self.peer:
                (self.source or self.rtp).sendto(self.protect(header + packet.payload), self.peer)

    def emit(self, payload_type, payload, timestamp):
        packet = Packet(False, payload_type, None, timestamp, self.ssrc, payload)
        for habit in self.speech_habits:
            packet = habit(packet)
        self.transmit(packet)

    def dial(self, keys):
        """Sends each press at once, beside the speech, and pauses after it. Sets `held_up` if one was slow."""
        step = self.codec.clock // 50
        for key in keys:
            start = int(time.monotonic() * self.codec.clock)
            packets = [Packet(n == 1, EVENTS, None, start, self.ssrc,
                              struct.pack("!BBH", "0123456789*#".index(key), 10 | 0x80 * (n >= 5), min(n, 5) * step))
                       for n in range(1, 8)]
            for habit in self.key_habits:
                packets = habit(packets)
            with self.writing:
                began = time.monotonic()
                for packet in packets:
                    self.transmit(packet)
                self.held_up |= time.monotonic() - began > PRESS_SECONDS
            time.sleep(PAUSE_SECONDS)
