"""Finding the model that the data need."""
