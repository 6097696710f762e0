"""Commercial harvest, effort and catch rates, from trips."""
