"""The study file: its keys, how it is loaded, and a template to start from."""
