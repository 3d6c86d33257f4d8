"""PNG, JPEG and the other everyday formats, through Pillow, in the values that they hold."""

import io
import math
import re
import warnings

import numpy as np
from PIL import Image, ImageOps, ImageSequence
from PIL.ImageFile import ImageFile

from anisophase.shapes.images.scan import (
    MOST_PIXELS,
    TOO_LARGE,
    ImageError,
    Pixels,
    Scan,
    brightness,
    cut_short,
    undecoded,
)

_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "WEBP", "PPM")
_PNG_DEPTH, _PNG_COLOUR_TYPE, _PALETTE = 24, 25, 3  # two places in the header, and a value there
_BMP_HEADER = 14  # bytes before the second header, which starts with its own length


def read_common(raw: bytes) -> Scan:
    try:
        with warnings.catch_warnings(action="ignore"):
            return _scan(_opened(raw), raw)
    except ImageError:
        raise
    except Image.DecompressionBombError:
        raise ImageError(TOO_LARGE) from None
    except Image.UnidentifiedImageError:
        raise ImageError("it is no image of a kind that can be read. Save it as PNG.") from None
    except Exception as error:  # Pillow's decoders raise many kinds
        is_cut = isinstance(error, OSError) and re.search("(?i)truncated", str(error))
        raise cut_short() if is_cut else undecoded(error) from None


def _opened(raw: bytes) -> ImageFile:
    """Pillow drops a BMP's palette of plain greys, and then misjudges the bits of a pixel."""
    image = Image.open(io.BytesIO(raw), formats=_FORMATS)
    if image.format != "BMP" or image.mode not in ("1", "L"):
        return image
    length = int.from_bytes(raw[_BMP_HEADER : _BMP_HEADER + 4], "little")
    if raw[24 if length == 12 else 28] == (1 if image.mode == "1" else 8):
        return image
    palette = _BMP_HEADER + length
    tinted = Image.open(io.BytesIO(raw[:palette] + b"\1" + raw[palette + 1 :]), formats=["BMP"])
    tinted.load()
    tinted.putpalette(np.repeat([0, 255] if image.mode == "1" else range(256), 3).tolist())
    return tinted


def _scan(image: ImageFile, raw: bytes) -> Scan:
    # The further pictures of a camera's JPEG are previews.
    count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
    if count * math.prod(image.size) > MOST_PIXELS:
        raise ImageError(TOO_LARGE)
    top, displayed_top = _own_top(image, raw), 65535 if image.mode.startswith("I") else 255
    scale = displayed_top / top if top else 1.0
    indices = _indices(image, count) if image.mode == "P" else None
    if scale < 1 and count == 1:
        pages = [_deep_colours(image, raw)]
    else:
        frames = ImageSequence.Iterator(image) if count > 1 else [image]
        pages = [_grey(ImageOps.exif_transpose(frame), scale) for frame in frames]
    values, opacities = zip(*pages, strict=True)
    return Scan(
        np.array(values),
        np.array(opacities),
        indices,
        has_only_palettes=image.format == "GIF",
        is_whole=image.mode != "F",
        displayed_scale=scale,
        other_axis="time (an animation)" if count > 1 else "",
    )


def _indices(image: ImageFile, count: int) -> Pixels | None:
    """Each pixel's place in the palette, unless a later frame leaves that open."""
    weights = np.array([1 << 16, 1 << 8, 1])
    palette = np.reshape(image.getpalette() or [], (-1, 3)) @ weights
    # A GIF's palette is filled up with black.
    filled = np.trim_zeros(palette, "b")
    palette = palette[: len(filled) + (0 not in filled)]
    pages = []
    for frame in ImageSequence.Iterator(image) if count > 1 else [image]:
        page = ImageOps.exif_transpose(frame)
        if page.mode == "P":
            pages.append(np.asarray(page))
            continue
        # Pillow gives a GIF's later frames in colours.
        pixels = np.asarray(page.convert("RGBA"))
        is_shown = pixels[..., 3] > 0
        colours, places = np.unique(pixels[is_shown][:, :3] @ weights, return_inverse=True)
        matches = colours[:, None] == palette
        if (matches.sum(axis=1) != 1).any():
            return None
        pages.append(np.zeros(is_shown.shape, dtype=np.uint8))
        pages[-1][is_shown] = matches.argmax(axis=1)[places]
    return np.array(pages)


def _own_top(image: ImageFile, raw: bytes) -> int | None:
    """The file's value for white, where Pillow may have another."""
    if image.mode == "1":
        return 1
    if image.format == "PNG" and raw[_PNG_COLOUR_TYPE] != _PALETTE:
        return int(2 ** raw[_PNG_DEPTH] - 1)
    if image.format == "PPM" and image.mode != "F":
        return int(re.sub(rb"#.*", b"", raw[: image.tile[0].offset]).split()[3])
    return None


def _grey(page: Image.Image, scale: float) -> tuple[Pixels, Pixels]:
    opacity = np.ones(page.size[::-1], dtype=np.float32)
    if page.mode.startswith(("I", "F")):  # Pillow's conversions would clip these at 255
        values = np.asarray(page)
        opacity[values == page.info.get("transparency")] = 0
    else:
        if page.has_transparency_data:
            page = page.convert("RGBA")
            opacity = np.asarray(page.getchannel("A"), dtype=np.float32) / 255
        is_grey = page.mode in ("1", "L")
        values = np.asarray(page.convert("L" if is_grey else "RGB"))
        values = values if is_grey else brightness(values)
    return (values if scale == 1 else np.round(values / scale)), opacity


def _deep_colours(image: ImageFile, raw: bytes) -> tuple[Pixels, Pixels]:
    """Pillow keeps only 8 bits of a colour, or of a grey that has an opacity."""
    if image.format == "PNG":
        import imagecodecs

        image.load()
        samples = imagecodecs.png_decode(raw)
    else:
        body, shape = raw[image.tile[0].offset :], (*image.size[::-1], 3)
        is_text = raw.startswith(b"P3")
        numbers = np.array(body.split(), dtype=int) if is_text else np.frombuffer(body, ">u2")
        samples = numbers[: math.prod(shape)].reshape(shape)
    count = samples.shape[-1]
    values = brightness(samples) if count > 2 else samples[..., 0]
    opacity = np.ones(values.shape) if count == 3 else samples[..., -1] / 65535

    def upright(plane: Pixels) -> Pixels:
        stand_in = Image.fromarray(plane.astype(np.float32))
        stand_in.info = image.info  # with the orientation
        return np.asarray(ImageOps.exif_transpose(stand_in))

    return upright(values), upright(opacity)
