"""What all kinds of record have in common."""
