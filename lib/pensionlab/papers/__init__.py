"""A package for each model: its parameters, its exhibits, and what its paper prints and claims."""
