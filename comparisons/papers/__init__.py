"""The papers' inputs, printed results and simulation studies."""
