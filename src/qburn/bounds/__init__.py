"""Quick upper bounds, and lower bounds with their certificates."""
