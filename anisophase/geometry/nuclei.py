"""The candidates for seeds that the section `nucleation` defines, in the config's units.

The candidates do not depend on the fields. The run decides which of them lie in the melt.

A nucleation rate thins a Poisson process in place, time and a *mark*: a candidate becomes a seed if
the rate at the candidate exceeds its mark. The marks from 2ʲ to 2ʲ⁺¹ form a layer. Each layer is
drawn in blocks of time, from a hash of the numbers of the layer and the block. So no candidate
depends on the steps, the ranks or the mesh.
"""

from collections.abc import Sequence
from math import ceil, factorial, floor, log2, prod

import numpy as np

from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.base.errors import InputError
from anisophase.base.formula.evaluation import AXES, DRIVES, parsed
from anisophase.base.formula.ranges import Range, bounds
from anisophase.config.schema.root import Config
from anisophase.geometry.placing import orientations_of
from anisophase.problem.events import COUNTED, LISTED, Seeds
from anisophase.shapes.fields import hashed, shares
from anisophase.shapes.setting import Setting

_PER_BLOCK, _DRAWS = 16, 80  # the candidates in a block: on average, and at most
_NEVER = 1e-12  # a layer that expects fewer candidates than this in a span of time is skipped
_PIECES = 64  # subintervals of the time and the undercooling, on which a formula is bounded
_TRIES_AT_ONCE, _MOST_TRIES = 10**5, 10**7  # places, of which `count` must lie in the domain
_MIRRORED_SIDES = {"y+": "x+", "x-": "y-"}  # by a wedge's diagonal
_RATE, _COUNT, _EVENTS, _PLACE, _ORIENTATION = range(5)  # streams of random numbers


class Nuclei:
    """The source of the candidates for seeds: from the rate, the count and the listed events.

    In its methods, `moved` is the distance that the moving frame has travelled.
    """

    def __init__(self, config: Config) -> None:
        assert config.nucleation
        self._config, self._given = config, config.nucleation
        self._region = _NucleationRegion(config)
        self.needs_undercooling = self._given.needs_undercooling
        self.last_time = self._given.last_time
        self._fixed = Seeds.in_order(self._counted(), self._listed())

    def between(self, start: float, end: float, *, ceiling: float, moved: float = 0.0) -> Seeds:
        """The candidates with start < t ≤ end whose marks are below the `ceiling`."""
        first, last = np.searchsorted(self._fixed.times, [start, end], side="right")
        domain, parts = self._config.domain, [self._fixed[first:last]]
        if self.expected(start, end, ceiling) > _NEVER:
            boxes = moved / domain.lengths[domain.followed_axis]
            for tile in range(floor(boxes), ceil(boxes) + 1):
                parts.append(self._drawn(*self._span(start, end), ceiling, tile))
        return Seeds.in_order(*parts)

    def expected(self, start: float, end: float, rate: float) -> float:
        """The expected number of candidates from `start` to `end` with marks below `rate`."""
        start, end = self._span(start, end)
        return rate * self._region.size * (end - start) if end > start else 0.0

    def rates(self, centres: Floats, times: Floats, undercooling: Floats | float) -> Floats:
        """The nucleation rate at the given centres and times.

        A rate that depends on the undercooling is 0 where the melt is not undercooled.
        """
        if not isinstance(rate := self._given.rate, str):
            return np.full(len(times), rate or 0.0)
        place = dict(zip(self._region.axes, centres.T, strict=False))
        rates = parsed(rate)(**place, t=times, **dict.fromkeys(DRIVES, undercooling))
        return np.where(self._given.needs_undercooling & np.less_equal(undercooling, 0), 0, rates)

    def ceiling(self, start: float, end: float, *, undercooling: float, moved: float = 0) -> float:
        """An upper bound on the rate from `start` to `end`, for at most this `undercooling`.

        The bound may be infinite or nan.
        """
        if not isinstance(rate := self._given.rate, str):
            return rate or 0.0
        start, end = self._span(start, end)
        if end <= start or (self._given.needs_undercooling and undercooling <= 0):
            return 0.0
        lower, upper = self._region.corners + moved * self._frame_direction
        ends = zip(lower, upper, strict=True)
        ranges: dict[str, Range] = dict(zip(self._region.axes, ends, strict=False))
        times, undercoolings = np.linspace([start, 0], [end, undercooling], _PIECES + 1).T
        ranges["t"] = times[:-1, None], times[1:, None]
        ranges |= dict.fromkeys(DRIVES, (undercoolings[:-1], undercoolings[1:]))
        return float(np.fmax.reduce(np.ravel(bounds(parsed(rate).tree, ranges)[1])))

    def uncovered(self, seeds: Seeds) -> Flags:
        """Whether each seed is uncovered: its centre lies in no earlier uncovered seed."""
        domain, is_free = self._config.domain, np.ones(len(seeds), dtype=bool)
        if len(seeds) < 2 or seeds.times[0] == seeds.times[-1]:
            return is_free
        setting = Setting(domain.lower, domain.upper, 0, 0, domain.periodic_axes)
        tree = setting.tree(seeds.centres.T)
        for seed in range(len(seeds)):
            if is_free[seed]:
                covered = np.array(tree.query_ball_point(tree.data[seed], seeds.radii[seed]))
                is_free[covered[seeds.times[covered] > seeds.times[seed]]] = False
        return is_free

    def sample(self, count: int) -> Floats:
        """Random sites (n, d) for estimates: those of `count` draws that lie in the domain."""
        places = self._region.places(hashed(np.arange(count)))
        return places[self._region.holds(places)]

    @property
    def _frame_direction(self) -> Floats:
        return np.asarray(np.eye(self._config.dim)[self._config.domain.followed_axis])

    def _span(self, start: float, end: float) -> tuple[float, float]:
        return max(start, 0), min(end, self._given.until or end)

    def _drawn(self, start: float, end: float, ceiling: float, tile: int) -> Seeds:
        """The candidates of the Poisson process in one `tile`, a box along the frame's path."""
        size, domain = self._region.size, self._config.domain
        layers = np.arange(floor(log2(_NEVER / (size * (end - start)))), floor(log2(ceiling)) + 1)
        lengths = _PER_BLOCK / (size * 2.0**layers)
        first, last = ((time / lengths).astype(np.int64) for time in (start, end))
        counts = last - first + 1
        blocks = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        layers, lengths = np.repeat(layers, counts), np.repeat(lengths, counts)
        streams = hashed(hashed(layers, self._given.seed, _RATE, tile) + blocks)
        # A Poisson process has exponential gaps.
        within = np.cumsum(-np.log1p(-shares(streams, _DRAWS)), axis=1) / _PER_BLOCK
        times = (blocks[:, None] + within) * lengths[:, None]
        rows, draws = np.nonzero((within < 1) & (times > start) & (times <= end))
        names = hashed(hashed(streams[rows]) + draws)
        marks = 2.0 ** layers[rows] * (1 + shares(names, 1)[:, 0])
        centres = self._region.places(names)
        is_kept = (marks < ceiling) & self._region.holds(centres)
        centres += tile * domain.lengths[domain.followed_axis] * self._frame_direction
        return self._seeds(names, times[rows, draws], centres, marks)[is_kept]

    def _counted(self) -> Seeds:
        """The `nucleation.count` seeds, at random sites and times."""
        count, names, drawn = self._given.count or 0, np.empty(0, dtype=np.int64), 0
        while len(names) < count:
            if drawn > _MOST_TRIES:
                raise InputError(
                    f"nucleation.count: only {len(names):,} of {drawn:,} random places in the "
                    "domain's bounding box lie in the domain. Give fewer seeds, or list them in "
                    "nucleation.events."
                )
            tries = np.arange(drawn, drawn + min(max(count, drawn), _TRIES_AT_ONCE))
            tried = hashed(tries, self._given.seed, _COUNT)
            names = np.append(names, tried[self._region.holds(self._region.places(tried))])[:count]
            drawn += len(tries)
        times = shares(names, 1)[:, 0] * (self._given.until or 0)
        return self._seeds(names, times, self._region.places(names), np.full(count, COUNTED))

    def _seeds(self, names: Ints, times: Floats, centres: Floats, marks: Floats) -> Seeds:
        given, dim = self._given, self._config.dim
        orientations = orientations_of(given.orientation, hashed(names, _ORIENTATION), dim)
        return Seeds(times, centres, np.full(len(names), given.radius or 0.0), orientations, marks)

    def _listed(self) -> Seeds:
        """The seeds of `nucleation.events`."""
        given, events, dim = self._given, self._given.events, self._config.dim
        names = hashed(np.arange(len(events)), given.seed, _EVENTS)[:, None]
        orientations_given = [
            given.orientation if e.orientation is None else e.orientation for e in events
        ]
        angles = [
            orientations_of(*pair, dim) for pair in zip(orientations_given, names, strict=True)
        ]
        centres = np.reshape([event.center for event in events], (-1, dim))
        return Seeds(
            times=np.array([event.time for event in events], dtype=float),
            centres=self._config.domain.folded(centres),
            radii=np.array([event.radius or given.radius for event in events], dtype=float),
            orientations=np.reshape(angles, (-1, 3)),
            marks=np.full(len(events), LISTED),
        )


class _NucleationRegion:
    """The region in which candidates are uniformly distributed: the domain, or one of its sides.

    A side beyond a wedge's diagonal is seeded on its mirror image, where a formula's `axes` swap.
    """

    def __init__(self, config: Config) -> None:
        assert config.nucleation
        self._domain = domain = config.domain
        self._facets: Floats | None = None
        self.axes: Sequence[str] = AXES
        self.corners, self.size = np.array([domain.lower, domain.upper]), prod(domain.lengths)
        if config.nucleation.side is None:
            return
        side = domain.side(config.nucleation.side)
        if domain.wedge and side in _MIRRORED_SIDES:
            side, self.axes = _MIRRORED_SIDES[side], ("y", "x", "z")
        if (mesh := domain.coarse) is None:
            axis = AXES.index(side[0])
            self.corners[:, axis] = self.corners[int(side[1] == "+"), axis]
            self.size /= domain.lengths[axis]
            return
        # In an order that does not depend on how the file numbers them.
        facets = np.array(sorted(map(sorted, mesh.points[mesh.boundaries[side]].tolist())))
        edges = facets[:, 1:] - facets[:, :1]
        sizes = np.sqrt(np.linalg.det(edges @ edges.transpose(0, 2, 1))) / factorial(config.dim - 1)
        self._facets, self._ends, self.size = facets, np.cumsum(sizes), float(sizes.sum())
        self.corners = np.array([facets.min(axis=(0, 1)), facets.max(axis=(0, 1))])

    def places(self, names: Ints) -> Floats:
        """A random point for each hash key. The caller drops the points that fail `holds`."""
        drawn, (lower, upper) = shares(hashed(names, _PLACE), self._domain.dim), self.corners
        if self._facets is None:
            return np.asarray(lower + drawn * (upper - lower))
        facets = self._facets[np.searchsorted(self._ends[:-1], drawn[:, 0] * self.size)]
        weights = np.diff(np.sort(drawn[:, 1:]), prepend=0, append=1)
        return np.asarray(np.einsum("nc,ncd->nd", weights, facets))

    def holds(self, places: Floats) -> Flags:
        domain, offsets = self._domain, places - self._domain.lower
        if domain.coarse and self._facets is None and len(places):
            return domain.holds(places)
        return np.asarray((offsets[:, 1] <= offsets[:, 0]) | (not domain.wedge))
