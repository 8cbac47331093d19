"""CP-SAT models: `CpModel` objects, and `CpModelProto` files in text or binary."""
