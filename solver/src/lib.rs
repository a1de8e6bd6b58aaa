//! ODE integrators with dense output and root finding, whose state restores bit for bit.
