"""MP4 (H.264) and WebM (VP9), through PyAV."""

from __future__ import annotations

import itertools
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation

from viewer.arrays import Pixels
from viewer.errors import RenderError
from viewer.media.movies import Reel

# FFmpeg's numbers for BT.709 primaries and matrix, the sRGB transfer curve, and video range.
_BT709, _SRGB, _VIDEO_RANGE = 1, 13, 1
_ROUND_EXACTLY = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INP


def write_mp4(reel: Reel, path: Path) -> None:
    """Write H.264. An odd side gains a pixel, because players want even ones."""
    # Slower presets take twice as long. The low crf makes up for that, with a third more bytes.
    options = {"crf": "14", "preset": "veryfast"}
    _write(reel, path, "mp4", "libx264", options)


def write_webm(reel: Reel, path: Path) -> None:
    """Write VP9, with alpha if the pictures have it."""
    options = {"crf": "24", "b": "0", "cpu-used": "5", "row-mt": "1", "lag-in-frames": "8"}
    _write(reel, path, "webm", "libvpx-vp9", options)


def _write(reel: Reel, path: Path, container: str, codec: str, options: dict[str, str]) -> None:
    if codec not in av.codecs_available:
        raise RenderError(f"this PyAV has no {codec} encoder; install PyAV's own wheel")
    frames = (_video_frame(_even(picture) if container == "mp4" else picture) for picture in reel)
    first = next(frames)
    flags = {"movflags": "+faststart"} if container == "mp4" else {}
    try:
        # An absolute path cannot be taken for one of FFmpeg's protocols.
        with av.open(str(path.absolute()), "w", container, container_options=flags) as file:
            stream = file.add_stream(codec, _rate(reel.fps), options)
            assert isinstance(stream, av.VideoStream)
            _set_format(stream, first)
            for number, frame in enumerate(itertools.chain([first], frames)):
                frame.pts = number
                file.mux(stream.encode(frame))
            file.mux(stream.encode(None))
    except OSError:
        raise  # PyAV's form of a full disk is also an FFmpegError
    except av.FFmpegError as error:
        size = f"{first.width}x{first.height} at {reel.fps:g} frames a second"
        raise RenderError(f"{codec} cannot encode {size}: {error.strerror}") from error


def _rate(fps: float) -> Fraction:
    """Recover 120 from a BVH's 1 / 0.0083333, and 30000/1001 from 29.97."""
    for rate in (Fraction(round(fps)), Fraction(round(fps * 1.001) * 1000, 1001)):
        if abs(rate - fps) < 1e-5 * fps:
            return rate
    return max(Fraction(fps).limit_denominator(1000), Fraction(1, 1000))


def _even(picture: Pixels) -> Pixels:
    height, width = picture.shape[:2]
    return np.pad(picture, [(0, height % 2), (0, width % 2), (0, 0)], mode="edge")


def _video_frame(picture: Pixels) -> av.VideoFrame:
    source, target = ("rgba", "yuva420p") if picture.shape[2] == 4 else ("rgb24", "yuv420p")
    return av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), source).reformat(
        format=target,
        dst_colorspace=Colorspace.ITU709,
        dst_color_range=ColorRange.MPEG,
        interpolation=_ROUND_EXACTLY,
    )


def _set_format(stream: av.VideoStream, frame: av.VideoFrame) -> None:
    """Without colour tags, a player guesses the matrix from the picture's size."""
    stream.width, stream.height, stream.pix_fmt = frame.width, frame.height, frame.format.name
    encoder = stream.codec_context
    encoder.colorspace = encoder.color_primaries = _BT709
    encoder.color_trc, encoder.color_range = _SRGB, _VIDEO_RANGE
