"""Speed and quality of Plenum's AMR-WB codec in each mode, beside vo-amrwbenc, opencore and ffmpeg."""

import argparse
import glob
import statistics
import subprocess
import sys
import tempfile

import numpy

from bench import PROGRAMS, read_audio
from harness.codecs import CODECS

RATE, FRAME_SAMPLES, RECORD_SIZE = 16000, 320, 64
FRAME_BITS = CODECS["AMR-WB"]().sizes[:9]
# The codec is not tuned on these.
VOICES = ["/usr/share/asterisk/sounds/fr_CA_f_June/conf-*.g722",
          "/usr/share/asterisk/sounds/ru_RU_f_IvrvoiceRU/conf-*.g722",
          "/usr/share/pocketsphinx/test/data/cards/*.wav"]
CLIP_FRAMES = 500  # PESQ is made for about this much speech at a time
RMS = 1642  # -26 dBov, the usual level of such tests. Near full scale, vo-amrwbenc scores far below its best
LOSS, NO_DATA = 0.03, 15 << 3 | 4
TIMINGS = 3

# Each column's heading, its encoder, its decoder, and whether frames are lost between them.
PATHS = [("Plenum to opencore", "plenum", "library", False), ("vo-amrwbenc to opencore", "library", "library", False),
         ("Plenum to ffmpeg", "plenum", "ffmpeg", False), ("vo-amrwbenc to ffmpeg", "library", "ffmpeg", False),
         ("vo-amrwbenc to Plenum", "library", "plenum", False),
         (f"vo-amrwbenc to Plenum, {LOSS:.0%} lost", "library", "plenum", True),
         (f"vo-amrwbenc to opencore, {LOSS:.0%} lost", "library", "library", True)]
TIME_HEADINGS = ["Plenum encodes, us", "vo-amrwbenc encodes, us", "Plenum decodes, us", "opencore decodes, us"]

# PESQ is not in Debian, so it is run by another Python. It takes files in pairs, the clean one first.
SCORER = f"""
import sys, numpy, pesq
clips = [numpy.fromfile(path, numpy.int16) for path in sys.argv[1:]]
print(numpy.mean([pesq.pesq({RATE}, *pair, "wb") for pair in zip(clips[::2], clips[1::2])]))
"""
WITHOUT_PESQ = """For the columns of PESQ:
  micromamba create -p /tmp/pesq -c conda-forge pesq
  ./dev bench amrwb --pesq /tmp/pesq/bin/python
"""


def levelled(samples):
    return (samples * (RMS / samples.std())).astype(numpy.int16)


def clips_of(pattern, most):
    """Up to `most` clips of one voice."""
    samples = numpy.zeros(0, numpy.int16)
    for path in sorted(glob.glob(pattern)) or sys.exit(f"there is no {pattern}"):
        if len(samples) < most * CLIP_FRAMES * FRAME_SAMPLES:
            samples = numpy.concatenate([samples, read_audio(path, RATE)])
    frames = min(len(samples) // FRAME_SAMPLES, most * CLIP_FRAMES)
    return [levelled(clip.ravel()) for clip in numpy.array_split(
        samples[:frames * FRAME_SAMPLES].reshape(frames, -1), -(-frames // CLIP_FRAMES))]


def with_losses(records, seed):
    damaged = records.copy()
    damaged[numpy.random.default_rng(seed).choice(len(records), round(LOSS * len(records)), replace=False), 0] = NO_DATA
    return damaged


def run_coder(data, *arguments):
    return subprocess.run([PROGRAMS / "amrwb_coder", *map(str, arguments)], input=data.tobytes(), capture_output=True,
                          check=True)


def encode(name, samples, mode):
    return numpy.frombuffer(run_coder(samples, name, mode).stdout, numpy.uint8).reshape(-1, RECORD_SIZE)


def decode(name, records, mode):
    if name != "ffmpeg":
        return numpy.frombuffer(run_coder(records, name).stdout, numpy.int16)
    with tempfile.NamedTemporaryFile(buffering=0) as file:
        file.write(b"#!AMR-WB\n" + records[:, :1 + (FRAME_BITS[mode] + 7) // 8].tobytes())
        # ffmpeg's own decoder, for it has opencore's too.
        return read_audio(file.name, RATE, "-xerror", "-c:a", "amrwb")


def times(clips, mode):
    """Medians, in the order of TIME_HEADINGS. The runs alternate, because a machine's speed drifts."""
    samples = numpy.concatenate(clips)
    records = encode("library", samples, mode)
    runs = [(samples, "plenum", mode), (samples, "library", mode), (records, "plenum"), (records, "library")]
    rounds = [[int(run_coder(*run).stderr) / 1000 for run in runs] for _ in range(TIMINGS)]
    return [statistics.median(column) for column in zip(*rounds)]


def mean_pesq(python, clean, heard):
    clips = [samples for pair in zip(clean, heard) for samples in pair]
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{number}" for number in range(len(clips))]
        for samples, path in zip(clips, paths):
            samples.tofile(path)
        return float(subprocess.check_output([python, "-c", SCORER, *paths]))


def scores(clips, mode, python):
    """In the order of PATHS. Both decoders lose the same frames."""
    coded = {name: [encode(name, clip, mode) for clip in clips] for name in ("plenum", "library")}
    for _, encoder, decoder, lossy in PATHS:
        heard = [decode(decoder, with_losses(records, seed) if lossy else records, mode)
                 for seed, records in enumerate(coded[encoder])]
        yield mean_pesq(python, clips, heard)


def print_row(cells):
    print("|", " | ".join(cells), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pesq", metavar="PYTHON", help="a Python that has the package pesq")
    parser.add_argument("--modes", type=int, nargs="+", choices=range(len(FRAME_BITS)), default=range(len(FRAME_BITS)))
    parser.add_argument("--clips", type=int, choices=range(1, 7), default=2, help="of up to 10 s, from each voice")
    options = parser.parse_args()
    if not options.pesq:
        print(WITHOUT_PESQ, file=sys.stderr)
    clips = [clip for voice in VOICES for clip in clips_of(voice, options.clips)]
    headings = ["Mode", "kbit/s", *TIME_HEADINGS, *(path[0] for path in PATHS if options.pesq)]
    print(f"{len(VOICES)} voices, {sum(map(len, clips)) / RATE:.0f} s in {len(clips)} clips\n")
    print_row(headings)
    print_row(["---"] * len(headings))
    for mode in options.modes:
        quality = scores(clips, mode, options.pesq) if options.pesq else []
        print_row([str(mode), f"{FRAME_BITS[mode] / 20:.2f}", *(f"{us:.1f}" for us in times(clips, mode)),
                   *(f"{score:.2f}" for score in quality)])


main()
