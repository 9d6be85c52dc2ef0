"""The system's codec libraries, with RFC 4867's packing written out bit by bit."""

import ctypes

import numpy


def _library(name, *constructors):
    loaded = ctypes.CDLL(name)
    for constructor in constructors:
        getattr(loaded, constructor).restype = ctypes.c_void_p
    return loaded


def _pointer(samples):
    return samples.ctypes.data_as(ctypes.c_void_p)


class _Spandsp:
    clock, parameters = 8000, None

    def encode(self, samples):
        out = ctypes.create_string_buffer(len(samples))
        size = self.pack(self.encoder, out, _pointer(samples), len(samples))
        return out.raw[:size]

    def decode(self, payload):
        out = numpy.zeros(2 * len(payload), numpy.int16)
        return out[:self.unpack(self.decoder, _pointer(out), payload, len(payload))]


class G711(_Spandsp):
    rate = 8000

    def __init__(self, alaw):
        library = _library("libspandsp.so.2", "g711_init")
        self.name, self.type = ("PCMA", 8) if alaw else ("PCMU", 0)
        self.encoder = self.decoder = ctypes.c_void_p(library.g711_init(None, int(not alaw)))
        self.pack, self.unpack = library.g711_encode, library.g711_decode


class G722(_Spandsp):
    name, type, rate = "G722", 9, 16000

    def __init__(self):
        library = _library("libspandsp.so.2", "g722_encode_init", "g722_decode_init")
        self.encoder = ctypes.c_void_p(library.g722_encode_init(None, 64000, 0))
        self.decoder = ctypes.c_void_p(library.g722_decode_init(None, 64000, 0))
        self.pack, self.unpack = library.g722_encode, library.g722_decode


def _bits(data):
    return "".join(f"{byte:08b}" for byte in data)


def _padded(bits):
    return bits + "0" * (-len(bits) % 8)


def _bytes(bits):
    return int("0" + _padded(bits), 2).to_bytes(len(_padded(bits)) // 8, "big")


class Amr:
    NO_DATA = NO_REQUEST = 15

    def __init__(self, wide, aligned, parameters=None, dtx=False):
        self.wide, self.aligned, self.dtx, self.type = wide, aligned, int(dtx), 97
        self.name, self.sid, self.mode = ("AMR-WB", 9, 2) if wide else ("AMR", 8, 7)
        self.rate = self.clock = 16000 if wide else 8000
        self.parameters = "; ".join(filter(None, ["octet-align=1" * aligned, parameters]))
        self.request = self.NO_REQUEST
        if wide:
            self.sizes = [132, 177, 253, 285, 317, 365, 397, 461, 477, 40] + [0] * 6
            encoding = _library("libvo-amrwbenc.so.0", "E_IF_init")
            decoding = _library("libopencore-amrwb.so.0", "D_IF_init")
            self.encoder, self.decoder = map(ctypes.c_void_p, (encoding.E_IF_init(), decoding.D_IF_init()))
            self.pack, self.unpack = encoding.E_IF_encode, decoding.D_IF_decode
        else:
            self.sizes = [95, 103, 118, 134, 148, 159, 204, 244, 39] + [0] * 7
            both = _library("libopencore-amrnb.so.0", "Encoder_Interface_init", "Decoder_Interface_init")
            self.encoder = ctypes.c_void_p(both.Encoder_Interface_init(self.dtx))
            self.decoder = ctypes.c_void_p(both.Decoder_Interface_init())
            self.pack, self.unpack = both.Encoder_Interface_Encode, both.Decoder_Interface_Decode

    def encode(self, samples):
        frames = []
        for frame in samples.reshape(-1, self.rate // 50):
            out = ctypes.create_string_buffer(80)
            self.pack(self.encoder, self.mode, _pointer(frame), out, self.dtx * self.wide)
            kind = out.raw[0] >> 3 & 15
            frames.append((kind, _bits(out.raw[1:])[:self.sizes[kind]]))
        if all(kind == self.NO_DATA for kind, _ in frames):
            return b""
        fields = [f"{self.request:04b}"]
        fields += [f"{i < len(frames) - 1:b}{kind:04b}1" for i, (kind, _) in enumerate(frames)]
        fields += [bits for _, bits in frames]
        return _bytes("".join(map(_padded, fields) if self.aligned else fields))

    def frames(self, payload):
        """The type and the bits of each frame. The payload must end where the last frame does."""
        bits, kinds, frames = _bits(payload), [], []
        at, step = (8, 8) if self.aligned else (4, 6)
        while not kinds or bits[at - step] == "1":
            kinds.append(int(bits[at + 1:at + 5], 2))
            at += step
        for kind in kinds:
            frames.append((kind, bits[at:at + self.sizes[kind]]))
            at += self.sizes[kind] + (-self.sizes[kind] % 8 if self.aligned else 0)
        assert (at + 7) // 8 == len(payload), "the payload does not fit its table of contents"
        return frames

    def decode(self, payload):
        frames = self.frames(payload)
        out = numpy.zeros((len(frames), self.rate // 50), numpy.int16)
        for (kind, bits), samples in zip(frames, out):
            self.unpack(self.decoder, (bytes([kind << 3 | 4]) + _bytes(bits)).ljust(80, b"\0"),
                        _pointer(samples), 0)
        return out.ravel()


class Opus:
    name, type, rate, clock, parameters = "opus", 111, 48000, 48000, None

    def __init__(self):
        self.library = _library("libopus.so.0", "opus_encoder_create", "opus_decoder_create")
        self.encoder = ctypes.c_void_p(self.library.opus_encoder_create(self.rate, 2, 2049, None))
        self.decoder = ctypes.c_void_p(self.library.opus_decoder_create(self.rate, 1, None))

    def encode(self, samples):
        """As a desk phone may: in stereo, at full band."""
        out, stereo = ctypes.create_string_buffer(1500), samples.repeat(2)
        size = self.library.opus_encode(self.encoder, _pointer(stereo), len(samples), out, len(out))
        return out.raw[:size]

    def decode(self, payload):
        out = numpy.zeros(5760, numpy.int16)
        count = self.library.opus_decode(self.decoder, payload, len(payload), _pointer(out), len(out), 0)
        assert count > 0
        return out[:count]


class G729:
    name, type, rate, clock, parameters = "G729", 18, 8000, 8000, None

    def __init__(self):
        self.library = _library("libbcg729.so.0", "initBcg729EncoderChannel", "initBcg729DecoderChannel")
        self.encoder = ctypes.c_void_p(self.library.initBcg729EncoderChannel(0))
        self.decoder = ctypes.c_void_p(self.library.initBcg729DecoderChannel())

    def encode(self, samples):
        payload, out = b"", ctypes.create_string_buffer(10)
        for block in samples.reshape(-1, 80):
            self.library.bcg729Encoder(self.encoder, _pointer(block), out, ctypes.byref(ctypes.c_uint8()))
            payload += out.raw
        return payload

    def decode(self, payload):
        out = numpy.zeros((len(payload) // 10, 80), numpy.int16)
        for at, block in enumerate(out):
            self.library.bcg729Decoder(self.decoder, payload[10 * at:10 * at + 10], 10, 0, 0, 0, _pointer(block))
        return out.ravel()


CODECS = {"PCMA": lambda: G711(True), "PCMU": lambda: G711(False), "G722": G722, "opus": Opus, "G729": G729,
          "AMR": lambda: Amr(False, False), "AMR-aligned": lambda: Amr(False, True),
          "AMR-WB": lambda: Amr(True, False), "AMR-WB-aligned": lambda: Amr(True, True)}
