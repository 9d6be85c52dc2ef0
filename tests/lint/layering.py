#!/usr/bin/env python3
"""Checks the layers of src/: a folder includes only the rows below it, and a room only the rooms below it."""

import pathlib
import re
import sys

# From the top down. Those in one row do not include each other.
FOLDERS = ["app", "admin", "focus centrex gateway", "cluster", "conference", "sip mrfp store", "media h248",
           "journal sdp bfcp", "base"]
# The same within a folder. Its own files are above its rooms, but for options.h, which any room may read.
ROOMS = {
    "admin": ["routes", "http console"],
    "focus": ["control", "events ivr floor video charging", "call", "common"],
    "centrex": ["calls", "groups"],
    "conference": ["resource", "addressing"],
    "sip": ["b2bua", "session", "dialog", "stack", "message", "sofia"],
    "media": ["video", "audio", "sound", "codec", "amrwb", "rtp", "net"],
    "base": ["config", "runtime", "format", "util"],
}
# Past this, a folder or a room needs dividing.
SOURCES_MAX = 24
LIBRARIES = {"sofia-sip/": "sip", "ares.h": "sip", "openssl/ssl": "sip", "openssl/x509": "sip",
             "libxml/": "focus", "microhttpd": "admin", "sqlite3": "store", "libpq": "store",
             "spandsp": "media", "speex/": "media", "opencore-": "media", "vo-amrwbenc/": "media",
             "opus.h": "media", "bcg729/": "media", "sndfile": "media", "srtp2/": "media", "liburing": "media"}
# A header is for its own folder if it opens with these words, or its name ends in "private.h".
PRIVATE = re.compile(r"/\*\s+(\* )?For (this folder|\w+/) alone")

ROOT = pathlib.Path(__file__).resolve().parents[2]
SRC = ROOT / "src"


def depths(rows):
    return {name: depth for depth, row in enumerate(rows) for name in row.split()}


def includes(path):
    return re.findall(r'(?m)^#include [<"](.*)[>"]', path.read_text())


def room_of(name):
    """Returns the room of a path from src/, or "" for a file of the folder itself."""
    return name.split("/")[1] if name.count("/") > 1 else ""


def is_private(name):
    return name.endswith("private.h") or (SRC / name).is_file() and PRIVATE.match((SRC / name).read_text())


def faults_of_include(name, included):
    folder, other = name.split("/")[0], included.split("/")[0]
    rows, rooms = depths(FOLDERS), depths(["."] + ROOMS.get(folder, []))
    if other in rows and other != folder and (rows[other] <= rows[folder] or is_private(included)):
        yield f"{folder}/ may not include {included}"
    if other == folder and room_of(included) != room_of(name) and included != f"{folder}/options.h":
        if rooms.get(room_of(included), 0) <= rooms.get(room_of(name), 0):
            yield f"{folder}/{room_of(name)}/ may not include {included}"
    for prefix, owner in LIBRARIES.items():
        if included.startswith(prefix) and owner != folder:
            yield f"only {owner}/ may use {included}"
    if ".." in included:
        yield "includes are written from src/ or include/"


def faults_of_file(path):
    name = str(path.relative_to(SRC))
    folder, room = name.split("/")[0], room_of(name)
    if folder not in depths(FOLDERS):
        yield f"{folder}/ has no row"
    elif room and room not in depths(ROOMS.get(folder, [])):
        yield f"{folder}/{room}/ has no row"
    else:
        for included in includes(path):
            yield from faults_of_include(name, included)


def faults_of_folder(folder):
    if len(list(folder.glob("*.c"))) > SOURCES_MAX:
        yield f"it has over {SOURCES_MAX} sources"
    if not (folder / "meson.build").is_file():
        yield "it has no meson.build"


def check():
    files = sorted(SRC.rglob("*.[ch]"))
    for path in files:
        yield from (f"{path.relative_to(ROOT)}: {fault}" for fault in faults_of_file(path))
    for folder in sorted({path.parent for path in files}):
        yield from (f"{folder.relative_to(ROOT)}: {fault}" for fault in faults_of_folder(folder))
    for path in sorted((ROOT / "include").rglob("*.h")):
        if re.search(r'(?m)^#include "(?!plenum/)', path.read_text()):
            yield f"{path.relative_to(ROOT)}: a public header includes a private one"


if __name__ == "__main__":
    sys.exit("\n".join(check()) or None)
