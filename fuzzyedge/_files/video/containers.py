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
    #: Whether it is a bare run of packets, which may begin and end anywhere, or join another.
    is_stream: bool = False


# AVIF, HEIC and Canon's raw photographs are made of the same boxes as MP4.
_BOXES = rb".{4}ftyp(?!avi[fs]|hei|hev|m[is]f|crx )|\0.{3}(moov|wide|free|skip|pnot)|.{4}mdat"
# Packets of 188, 192 or 204 bytes each start with a G, and a capture may begin within one.
_PACKETS = rb".{0,203}?((G(?!GGG).{187}){4}|(G(?!GGG).{191}){4}|(G(?!GGG).{203}){4})G"
# A bare codec's stream starts with a delimiter, a message or its parameters.
_H264 = rb"\0{2,3}\x01(\x09.\0\0|\x06[\0-\x2f]|[\x27\x47\x67][\x2c-\xf4])"
_HEVC = rb"\0{2,3}\x01[\x40\x46\x4e]\x01"
#: It starts as a JPEG does, so only its suffix tells it from one.
MOTION_JPEG = Container("Motion JPEG", "mjpeg", (".mjpeg", ".mjpg"), rb"\xff\xd8\xff(?!\xf7)", True)
_CONTAINERS = (
    Container("MP4 or MOV", "mov", (".mp4", ".mov", ".m4v", ".3gp"), _BOXES),
    Container("MKV or WebM", "matroska", (".mkv", ".webm"), rb"\x1a\x45\xdf\xa3"),
    Container("AVI", "avi", (".avi",), rb"RIFF.{4}AVI "),
    Container("Y4M", "yuv4mpegpipe", (".y4m",), rb"YUV4MPEG2 "),
    Container("IVF", "ivf", (".ivf",), rb"DKIF\0\0"),
    Container("MPEG-TS", "mpegts", (".m2ts",), _PACKETS, True),
    Container("MPEG", "mpeg", (".mpg", ".mpeg"), rb"\0\0\x01\xba", True),
    Container("MPEG video", "mpegvideo", (".m1v", ".m2v"), rb"\0\0\x01\xb3", True),
    Container("MPEG-4 video", "m4v", (), rb"\0\0\x01\xb0.\0\0\x01", True),
    Container("H.264", "h264", (".h264", ".264"), _H264, True),
    Container("HEVC", "hevc", (".h265", ".265", ".hevc"), _HEVC, True),
    MOTION_JPEG,
    Container("Motion JPEG", "mpjpeg", (), rb"(?i)\s*--.{1,200}content-type: *image/jpeg", True),
    Container("FLV", "", (".flv",), rb"FLV\x01"),
    Container("WMV", "", (".wmv",), rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11"),
    Container("Ogg", "", (".ogv",), rb"OggS.{24,200}(\x80theora|fishead|OVP80)"),
    Container("MXF", "", (".mxf",), rb"\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02"),
    Container("NUT", "", (), rb"nut/multimedia container"),
    Container("DV", "", (), rb"\x1f\x07\0[\x3f\xbf]"),
    Container("RealMedia", "", (), rb"\.RMF\0"),
    Container("Bare AV1", "", (), rb"\x12\0\x0a"),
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
