"""One place and every other: how far one can count on getting, and where caution pays."""
