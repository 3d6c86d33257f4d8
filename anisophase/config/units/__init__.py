"""Values with units, as users type them."""
