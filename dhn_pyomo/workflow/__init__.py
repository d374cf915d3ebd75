"""Finding a design, pricing a given one, and the result that users get of either."""
