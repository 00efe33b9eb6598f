"""Independent methods to compare with: closed forms, trees, Fourier integrals and finite differences."""
