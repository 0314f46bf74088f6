"""Read study files and tables of points, as people and their programs save them."""
