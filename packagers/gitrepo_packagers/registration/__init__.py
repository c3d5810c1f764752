"""Registering handles and DOIs with the services that resolve them."""
