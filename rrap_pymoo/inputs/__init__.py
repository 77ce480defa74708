"""What users state, and the fields that they state it in."""
