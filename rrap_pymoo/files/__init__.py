"""Problem files and parts lists in; results out."""
