"""Models, their meaning, and the file formats that hold them."""
