"""Models with one live state, fitted from counts tallied once."""
