"""One file for each kind of subsystem, and the choice among them."""
