"""How subsystems are arranged: expressions, networks and their decision diagrams."""
