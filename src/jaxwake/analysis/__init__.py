"""What can be done with a right-hand side: march, solve, linearise, fit."""
