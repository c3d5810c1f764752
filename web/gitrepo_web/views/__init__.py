"""A function for each route. Each takes a `Visit`, and reads only through its view."""
