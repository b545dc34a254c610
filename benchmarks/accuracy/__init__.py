"""Long simulations of bias and coverage."""
