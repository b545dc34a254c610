"""From a file of any kind, or a DataFrame, to text or to rows of cells."""
