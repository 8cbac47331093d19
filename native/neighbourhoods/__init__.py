"""Large neighbourhood search (Shaw, 1998): which decisions to free, and the small model that they leave."""
