"""ODE trajectories and the pilot run."""
