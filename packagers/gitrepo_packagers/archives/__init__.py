"""Zip files and folders as containers, whatever format they hold."""
