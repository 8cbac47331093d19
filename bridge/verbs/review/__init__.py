"""`review`: likely mistakes in a model, what its objective is made of, and what each of its rules costs."""
