"""A store from another computer: what travels, the server's end of it, and the client's."""
