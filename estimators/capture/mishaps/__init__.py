"""What goes astray in the field, and how a model allows for it: marks, and causes of death."""
