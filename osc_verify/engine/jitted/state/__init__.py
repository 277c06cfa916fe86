"""The `self` of a compiled class: the types of its attributes, their first values, and access to them."""
