"""What is shown of a scenario: charts, tables and sentences, with no page around them."""
