"""The Frank diagram and the Wulff shape."""

import numpy as np
import pytest
from PIL import Image

from anisophase.anisotropy import cube
from anisophase.viz.wulff import frank_points


@pytest.mark.parametrize("dim", [2, 3])
def test_frank_diagram_of_the_cube_is_the_l1_ball(dim):
    np.testing.assert_allclose(np.abs(frank_points(cube(dim, 1e-4))).sum(axis=0), 1, atol=1e-3)


def test_ellipses_are_drawn_with_reciprocal_axes(command):
    # G = diag(4, 1) has the Wulff shape x²/4 + y² ≤ 1, and the Frank diagram 4x² + y² ≤ 1.
    command(
        "wulff", "quickstart", "--set", "anisotropy={kind: matrices, matrices: [[[4,0],[0,1]]]}"
    )
    pixels = np.asarray(Image.open("quickstart_wulff.png"), dtype=int)
    blueness = pixels[..., 2] - pixels[..., 0]
    for region, ratio in ((blueness < -100, 0.5), (blueness > 100, 2)):
        height, width = np.ptp(np.argwhere(region), axis=0)
        assert width / height == pytest.approx(ratio, rel=0.03)


def test_cube_shows_three_faces(command):
    command("wulff", "fig6_curvature_flow_3d", "--set", "anisotropy.kind=cube", "--out", "a.png")
    pixels = np.asarray(Image.open("a.png"), dtype=int)
    shades = pixels[pixels[..., 2] - pixels[..., 0] > 50][:, 2]
    counts = np.convolve(np.bincount(shades, minlength=256), np.ones(5), mode="same")
    common = counts > 0.06 * len(shades)
    assert np.count_nonzero(common[1:] & ~common[:-1]) == 3
