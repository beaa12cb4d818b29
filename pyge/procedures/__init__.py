"""The procedures of the field, each built on repeated solves of one compiled system."""
