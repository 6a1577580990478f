"""Finding groups by other means than moves: spectra, belief propagation and node features."""
