"""The equations: their UFL forms, one step of each as algebra, their energy and dissipation."""
