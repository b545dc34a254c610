"""From the bytes of a user's file to capture data, and back."""
