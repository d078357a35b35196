"""D-Wave annealers, real and emulated, and Leap's hybrid solver."""
