"""The table of video containers, and how FFmpeg is kept to one local file."""

import os
import re
from typing import NamedTuple


class Container(NamedTuple):
    """A kind of video file."""

    name: str
    #: FFmpeg's name for it. It is always stated, so that FFmpeg never guesses at a playlist.
    #: It is empty for those that are not read, since their damage would pass unnoticed.
    demuxer: str
    suffixes: tuple[str, ...]
    #: A regular expression for the first bytes of a file.
    magic: bytes


# AVIF, HEIC and Canon's raw photographs are made of the same boxes as MP4.
_BOXES = rb".{4}ftyp(?!avi[fs]|hei|hev|m[is]f|crx )|\0.{3}(moov|wide|free|skip|pnot)|.{4}mdat"
_CONTAINERS = (
    Container("MP4 or MOV", "mov", (".mp4", ".mov", ".m4v", ".3gp"), _BOXES),
    Container("MKV or WebM", "matroska", (".mkv", ".webm"), rb"\x1a\x45\xdf\xa3"),
    Container("AVI", "avi", (".avi",), rb"RIFF.{4}AVI "),
    Container("MPEG-TS", "mpegts", (".m2ts",), rb"(G[\0-\x7f].{186}){5}|(.{4}G.{187}){5}"),
    Container("MPEG", "mpeg", (".mpg", ".mpeg"), rb"\0\0\x01\xba"),
    Container("FLV", "", (".flv",), rb"FLV\x01"),
    Container("WMV", "", (".wmv",), rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11"),
)
VIDEO_SUFFIXES = frozenset(suffix for entry in _CONTAINERS for suffix in entry.suffixes)

#: Whatever a file refers to, FFmpeg may open nothing but files.
LOCAL_ONLY = {"protocol_whitelist": "file"}


def recognize_video(head: bytes) -> Container | None:
    """Return the container of the file that starts with these bytes."""
    return next((entry for entry in _CONTAINERS if re.match(entry.magic, head, re.DOTALL)), None)


def local_url(path: str) -> str:
    """Spell a path so that FFmpeg takes no part of it for a protocol, as in 'concat:a|b'."""
    return f"file:{os.path.realpath(path)}"
