"""Models of the aircraft that meets the wake."""
