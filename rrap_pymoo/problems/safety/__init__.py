"""Safety functions: devices, votes and proof tests for a safety integrity level."""
