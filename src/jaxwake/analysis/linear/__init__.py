"""Linear models about an orbit: Jacobians, coordinates, modes, Floquet analysis and reduction."""
