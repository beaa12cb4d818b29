"""Published models, a module each. `build` writes the model and `run` makes its tables."""
