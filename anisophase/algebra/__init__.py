"""From forms to sparse rows, and one time step as algebra. It knows no physics."""
