"""The stationary distribution, flows, sweeps, limits and λ₂."""
