"""The one way to change an object. Nothing outside this folder moves a ref."""
