"""The functions of the public surface, which tie the layers together."""
