"""The one pass that turns a network into the few constraint kinds that engines see."""
