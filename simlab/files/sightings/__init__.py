"""Long tables, with a row for each time that an animal was met. Each field year is an occasion."""
