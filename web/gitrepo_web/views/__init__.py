"""A function for each route. Each takes a `RequestContext`, and reads only through its view."""
