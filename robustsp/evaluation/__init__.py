"""How good routes are: criteria, studies over many trips, and advice on which set to trust."""
