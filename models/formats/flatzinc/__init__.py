"""FlatZinc, the language into which MiniZinc compiles a model, as text and as JSON."""
