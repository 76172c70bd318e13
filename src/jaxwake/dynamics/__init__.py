"""The coupled system of rotors, wakes and air, and its right-hand side."""
