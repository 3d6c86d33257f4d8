"""Writing pictures and films, such that a failure leaves any earlier file as it was."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path

from PIL import Image

from anisophase.base.errors import AnisophaseError, InputError
from anisophase.viz.run import Run, frame_path


def numbered_paths(run: Run, indices: Sequence[int], out: Path) -> list[Path]:
    """`out` for one frame. For several, `out` with each frame's number, as in u_000012.png."""
    if len(indices) == 1:
        return [out]
    return [out.with_stem(f"{out.stem}_{frame_path(run, index).stem}") for index in indices]


def require_suffix(path: Path, suffixes: Sequence[str]) -> str:
    """The path's suffix in lower case, which must be one of `suffixes`."""
    if path.is_dir():
        raise InputError(f"--out: {path} is a folder. Name a file in it.")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"--out: {path} must end in {' or '.join(suffixes)}.")
    return path.suffix.lower()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft with the same suffix, which becomes `path` if the block succeeds."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".draft") as folder:
            draft = Path(folder, "draft" + path.suffix.lower()).absolute()
            yield draft
            draft.replace(path)
    except OSError as error:
        raise AnisophaseError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place with --out."
        ) from None


def save_gif(images: Iterator[Image.Image], path: Path, rate: float) -> None:
    with replacing(path) as draft:
        next(images).save(draft, save_all=True, append_images=images, duration=1000 / rate, loop=0)


def save_mp4(images: Iterator[Image.Image], path: Path, rate: float) -> None:
    """H.264, which needs an even width and height."""
    try:
        import imageio_ffmpeg

        imageio_ffmpeg.get_ffmpeg_exe()
    except (ImportError, RuntimeError):
        raise AnisophaseError(
            "MP4 needs FFmpeg: `pip install imageio-ffmpeg`. Or write a .gif."
        ) from None
    first = next(images)
    with replacing(path) as draft:
        writer = imageio_ffmpeg.write_frames(
            str(draft), first.size, fps=rate, quality=7, macro_block_size=2
        )
        with closing(writer):
            writer.send(None)
            for image in chain([first], images):
                writer.send(image.tobytes())
