"""The numerical engine: lattices, transforms, recursions and simulation."""
