"""A solution as tables, and the folder that holds them."""
