"""The paper's schemes with dense NumPy matrices, sharing no code with the package."""

import numpy as np
from scipy.linalg import cholesky, null_space, solve_triangular
from scipy.optimize import lsq_linear
from small_runs import volumes


class DenseScheme:
    """One step from the field u of `frame`, on its mesh. With r > 1, B takes `current` too."""

    def __init__(self, config, frame, current=None):
        model, self.config, self.frame = config.model, config, frame
        self.previous, self.tau, self.epsilon = frame.fields["u"], config.time.step, model.epsilon
        self.is_quartic = model.potential == "quartic"
        self.k = (np.sqrt(2) / 3 if self.is_quartic else np.pi / 4) / model.alpha
        gamma = config.anisotropy.build(config.dim)
        self.matrices, self.r = gamma.matrices, gamma.exponent
        cells, self.sizes = frame.cells, volumes(frame)
        corners = frame.points[cells]
        self.to_gradient = np.linalg.inv(corners[:, 1:] - corners[:, :1])
        self.mass = np.bincount(cells.ravel(), np.repeat(self.sizes, cells.shape[1]))
        self.mass /= cells.shape[1]
        current = self.previous if current is None else current
        tensors = map(self._b, self.gradients(self.previous), self.gradients(current))
        self.stiffness = self._assemble(tensors)
        mobility = (
            2 * self._psi(self.previous)
            if model.mobility == "degenerate"
            else model.mobility + 0 * self.mass
        )
        if model.mobility_minus:
            mobility += (1 - self.previous) / 2 * (model.mobility_minus - model.mobility)
        self.conduction = self._assemble([b * np.eye(config.dim) for b in mobility[cells].mean(1)])
        self.prescribed = np.zeros(len(self.mass), dtype=bool)
        for axis, end in config.boundary.sides if config.boundary else ():
            wall = config.domain.upper if end == "+" else config.domain.lower
            self.prescribed |= np.isclose(
                frame.points[:, "xyz".index(axis)], wall["xyz".index(axis)]
            )

    def _psi(self, u):
        return (1 - u**2) ** 2 / 4 if self.is_quartic else (1 - u**2) / 2

    def _defect(self, u, force):
        return np.abs(force if self.is_quartic else u - np.clip(u - force, -1, 1)).max()

    def gradients(self, u):
        values = u[self.frame.cells]
        return np.einsum("cij,cj->ci", self.to_gradient, values[:, 1:] - values[:, :1])

    def recovered_gradients(self, u):
        """At the nodes of a box, whose sides are mirrors: the mean over cells, taken twice."""
        cells, points = self.frame.cells, self.frame.points
        is_inner = (points > points.min(axis=0)) & (points < points.max(axis=0))

        def at_nodes(by_cell):
            sums = np.zeros(points.shape)
            np.add.at(sums, cells, (self.sizes[:, None] * by_cell / cells.shape[1])[:, None])
            return sums * is_inner / self.mass[:, None]

        return at_nodes(at_nodes(self.gradients(u))[cells].mean(axis=1))

    def _b(self, q, p):
        lagged, new = (np.sqrt(self.matrices @ x @ x) for x in (q, p))
        weights = (new / np.linalg.norm(new, self.r)) ** (self.r - 1) if p.any() else 1 + 0 * new
        if q.any():
            return np.tensordot(weights * np.linalg.norm(lagged, self.r) / lagged, self.matrices, 1)
        return len(self.matrices) ** (1 / self.r) * np.tensordot(weights, self.matrices, 1)

    def _assemble(self, tensors):
        matrix = np.zeros((len(self.mass),) * 2)
        for cell, size, inverse, tensor in zip(
            self.frame.cells, self.sizes, self.to_gradient, tensors, strict=True
        ):
            gradients = np.column_stack([-inverse.sum(axis=1), inverse])
            matrix[np.ix_(cell, cell)] += size * gradients.T @ tensor @ gradients
        return matrix

    def energy(self, u):
        q = self.gradients(u)
        gamma = np.linalg.norm(np.einsum("ci,lij,cj->lc", q, self.matrices, q) ** 0.5, self.r, 0)
        return self.epsilon / 2 * self.sizes @ gamma**2 + self.mass @ self._psi(u) / self.epsilon

    def solve(self):
        """Uⁿ, as the minimizer of the quadratic in the paper's proof of stability."""
        m, model = self.mass, self.config.model
        hessian = self.epsilon * self.stiffness
        gradient = hessian @ self.previous - m * self.previous / self.epsilon
        if self.config.time.scheme == "implicit":
            hessian = hessian - np.diag(m) / self.epsilon
        conserved = np.zeros((0, len(m)))
        if model.equation == "allen_cahn":
            hessian = hessian + np.diag(m) * self.epsilon / self.tau
        else:
            inner = ~self.prescribed
            conduction, lumped = self.conduction[np.ix_(inner, inner)], np.diag(m)[inner]
            green = np.linalg.pinv(conduction, rcond=1e-12, hermitian=True)
            hessian = hessian + self.k * model.theta / self.tau * lumped.T @ green @ lumped
            conserved = null_space(conduction, rcond=1e-12).T @ lumped
            if self.config.boundary:
                gradient = gradient - self.k * self.config.boundary.w * m
        # What cannot flow is conserved, here by an augmented Lagrangian.
        penalty = 1e4 * np.abs(hessian).max() / m.max() ** 2
        factor = cholesky(hessian + penalty * conserved.T @ conserved)
        bounds = (-1 - self.previous, 1 - self.previous)
        for _ in range(3 if len(conserved) else 1):
            target = solve_triangular(factor, -gradient, trans="T")
            change = lsq_linear(factor, target, bounds, method="bvls", tol=1e-14).x
            gradient = gradient + penalty * conserved.T @ (conserved @ change)
        return self.previous + change

    def residual(self, u, w=None):
        """The largest defect in the equations and the inequality, in units of u."""
        m, model, change = self.mass, self.config.model, u - self.previous
        concave = u if self.config.time.scheme == "implicit" else self.previous
        force = self.epsilon * self.stiffness @ u / m - concave / self.epsilon
        force += self.is_quartic * u**3 / self.epsilon
        if w is None:
            force = (force + self.epsilon * change / self.tau) / max(
                self.epsilon / self.tau, 1 / self.epsilon
            )
            return self._defect(u, force)
        force = self.epsilon * (force - self.k * w)
        balance = change + self.tau / model.theta * self.conduction @ w / m
        if self.config.boundary:
            balance[self.prescribed] = w[self.prescribed] - self.config.boundary.w
        return max(self._defect(u, force), np.abs(balance).max())

    def dissipation(self, u, w=None):
        if w is None:
            return self.epsilon / self.tau * self.mass @ (u - self.previous) ** 2
        factor = 1 if self.config.boundary else self.k
        return factor * self.tau / self.config.model.theta * w @ self.conduction @ w
