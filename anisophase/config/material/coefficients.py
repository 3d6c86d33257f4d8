"""The coefficients of `model` with which it follows a material's law, in SI units."""

from anisophase.config.schema.material import MaterialConfig
from anisophase.shapes import PROFILES


def coefficients(material: MaterialConfig, *, potential: str, epsilon: float) -> dict[str, object]:
    """docs/materials.md lists them. Curvature flow's Mσ goes into the scale of time instead."""
    sigma = material.surface_energy
    if material.process == "curvature_flow":
        return {"equation": "allen_cahn", "gamma_factor": False}
    if material.process == "surface_diffusion":
        # The band conducts c_Ψε, and a moving interface takes up 2θV, so B = c_Ψαε/(2θ).
        return {
            "equation": "cahn_hilliard",
            "mobility": "degenerate",
            "gamma_factor": False,
            "alpha": sigma,
            "theta": PROFILES[potential].c_psi
            * sigma
            * epsilon
            / 2
            / material["mullins_coefficient"],
        }
    attachment = material.kinetic_coefficient
    return {
        "equation": "cahn_hilliard",
        "alpha": material.gibbs_thomson,
        "theta": material["latent_heat"] / 2,
        "mobility": material.conductivity,
        "heat_capacity": material.heat_capacity,
        "kinetic_coefficient": 1 / attachment if attachment else 0.0,
    }
