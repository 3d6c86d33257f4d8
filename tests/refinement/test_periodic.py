"""Boxes whose opposite sides are glued together. Every test here runs on any number of ranks."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from dense_scheme import DenseScheme
from mpi4py import MPI
from small_runs import column, energy_law_excess, small_config, volumes

import anisophase

COMM = MPI.COMM_WORLD


def periodic(scheme, dim=2, axes="xyz", centre=(0.45, -0.42, 0.38), **sections):
    """One crystal across the box's corner."""
    shape = {"kind": "ellipsoid", "center": centre[:dim], "radii": [0.24, 0.17, 0.2][:dim]}
    start = {"domain": {"periodic": list(axes[:dim])}, "initial": {"shapes": [shape]}}
    return small_config(scheme, dim, **start | sections)


def records_of(config, **arguments):
    with anisophase.Simulation(config, **arguments) as simulation:
        records = [simulation.record]
        while not simulation.finished:
            records.append(simulation.step())
        return records, simulation.crystals()


@pytest.mark.parametrize(
    ("scheme", "dim", "potential"),
    [
        ("surface_diffusion", 2, "obstacle"),
        ("mullins_sekerka", 2, "quartic"),
        ("mullins_sekerka", 3, "obstacle"),
    ],
)
def test_a_shift_by_two_coarse_cells_changes_nothing(scheme, dim, potential):
    def run(centre):
        measure = {"origin": centre[:dim], "directions": [[1, 0.3, 0.5][:dim], [0, -1, 0][:dim]]}
        sections = {"model": {"potential": potential}, "mesh": {"rebuild": "every_step"}}
        return records_of(
            periodic(scheme, dim, centre=centre, steps=5 - dim, measure=measure, **sections)
        )

    whole, (inner,) = run((-0.05, 0.08, -0.12))
    split, (outer,) = run((0.45, -0.42, 0.38))
    for name in ("energy", "nodes", "crystals", "volume", "area", "interface_w", "tips"):
        assert column(split, name) == pytest.approx(column(whole, name), rel=1e-6), name
    assert np.ptp(column(split, "mass")) < 1e-11 and energy_law_excess(split) <= 1e-12
    assert outer.volume == pytest.approx(inner.volume, rel=1e-6)
    assert np.subtract(outer.center, inner.center) == pytest.approx([0.5, -0.5, 0.5][:dim])


def whole_frame(simulation):
    frames = COMM.allgather(simulation.frame())
    arrays = {
        name: np.concatenate([getattr(frame, name) for frame in frames])
        for name in ("points", "cells", "keys")
    }
    fields = {name: np.concatenate([f.fields[name] for f in frames]) for name in frames[0].fields}
    return replace(frames[0], fields=fields, **arrays)


@pytest.mark.parametrize(
    ("scheme", "dim", "axes", "coarse", "fine"),
    [("mullins_sekerka", 2, "xy", 3, 24), ("growth", 2, "x", 4, 32), ("growth", 3, "xz", 3, 6)],
)
def test_a_step_satisfies_the_dense_equations_glued_by_place(scheme, dim, axes, coarse, fine):
    sections = {"mesh": {"coarse": coarse, "fine": fine}, "model": {"epsilon": 1.5 / fine}}
    if scheme == "growth":
        sections["boundary"] = {"w": -1, "sides": None}
    config = periodic(scheme, dim, axes, **sections)
    with anisophase.Simulation(config) as simulation:
        before, record, after = whole_frame(simulation), simulation.step(), whole_frame(simulation)
    assert not record.rebuilt and volumes(after).sum() == pytest.approx(1, rel=1e-12)
    is_glued = np.array([axis in axes for axis in "xyz"[:dim]])
    places = np.where(is_glued & (after.points == 0.5), -0.5, after.points)
    _, first, node = np.unique(places, axis=0, return_index=True, return_inverse=True)
    assert len(first) == record.nodes < len(places)
    glue, dense = np.eye(len(first))[node], DenseScheme(config, before)
    dense.stiffness, dense.conduction = (
        glue.T @ matrix @ glue for matrix in (dense.stiffness, dense.conduction)
    )
    dense.mass = dense.mass @ glue
    dense.previous, dense.prescribed = dense.previous[first], dense.prescribed[first]
    u, w = (after.fields[name][first] for name in "uw")
    assert (u[node] == after.fields["u"]).all()
    assert dense.residual(u, w) <= 1e-7 and np.abs(u - dense.previous).max() > 1e-3


def test_the_fine_zone_follows_a_front_through_the_seam():
    # A layer between walls at a fixed w thickens at one rate, wherever it lies.
    def run(middle):
        layer = {"kind": "box", "center": [middle, 0], "size": [0.2, 3]}
        sections = {"initial": {"shapes": [layer]}, "boundary": {"w": -8, "sides": None}}
        sections["mesh"] = {"coarse": 8, "fine": 32}
        sections["model"] = {"epsilon": 0.04}
        return records_of(periodic("growth", axes="x", tau=1e-3, steps=12, **sections))[0]

    inner, crossing = run(0.0), run(0.25)
    assert column(crossing, "rebuilt").sum() > 1 and crossing[-1].volume > 0.5
    for name in ("energy", "nodes", "volume"):
        assert column(crossing, name) == pytest.approx(column(inner, name), rel=1e-6), name


def test_crystals_are_joined_across_seams_and_a_film_has_no_centre_along_itself():
    def crystals(shapes=None, initial=None):
        config = periodic("allen_cahn", initial={"shapes": shapes})
        with anisophase.Simulation(config, initial=initial) as simulation:
            return simulation.crystals()

    film = {"kind": "box", "center": [0, 0.25], "size": [2, 0.125]}
    disc = {"kind": "ball", "center": [7.5, -0.5], "radius": 0.1}
    on_corner, layer = crystals(shapes=[film, disc])
    assert on_corner.volume == pytest.approx(np.pi * 0.1**2, rel=0.01)
    assert on_corner.center == pytest.approx((-0.5, -0.5))
    assert (layer.volume, *layer.center) == pytest.approx((0.125, np.nan, 0.25), nan_ok=True)

    def needle(x):
        """Longer than the box, so that it leaves no gap along x at which to cut."""
        copies = [x - np.array([[0.25 + shift], [0.0]]) for shift in (-1, 0, 1)]
        radii = [np.hypot(a / 0.8, (b - 0.4 * a) / 0.06) for a, b in copies]
        return np.clip(np.min(radii, axis=0) - 1, -1, 1)

    (long,) = crystals(initial=needle)
    assert long.center == pytest.approx((0.25, 0), abs=1e-9)


def test_a_tip_is_not_that_of_the_crystals_copy():
    disc = {"kind": "ball", "center": [-0.5, -0.5], "radius": 0.2}
    measure = {"origin": [-0.5, -0.5], "directions": [[1, 0], [-1, -1], [0.3, 1]]}
    config = periodic("allen_cahn", initial={"shapes": [disc]}, measure=measure)
    with anisophase.Simulation(config) as simulation:
        assert simulation.record.tips == pytest.approx([0.2] * 3, rel=2e-3)


def test_the_mesh_and_u_serve_dolfinx():
    from dolfinx import fem  # it needs the MPI library, which mpi4py has loaded by now

    with anisophase.Simulation(periodic("allen_cahn", axes="x")) as simulation:
        u, mesh, mass = simulation.u, simulation.mesh, simulation.record.mass
    x = ufl.SpatialCoordinate(mesh)
    # Only the sides y = ±1/2 are a boundary, and ∫ x² = 1/12 needs the cells' true places.
    for form, exact in [(u * ufl.dx, mass), (x[0] ** 2 * ufl.dx, 1 / 12), (1 * ufl.ds(mesh), 2)]:
        assert COMM.allreduce(fem.assemble_scalar(fem.form(form))) == pytest.approx(exact)


if COMM.size == 1:

    def test_the_same_on_two_ranks(mpirun):
        options = ["-q", "-x", "-p", "no:cacheprovider", "-k", "(glued_by_place and xy) or joined"]
        result = mpirun(2, "-m", "pytest", *options, __file__, timeout=120)
        assert result.returncode == 0, result.stdout
