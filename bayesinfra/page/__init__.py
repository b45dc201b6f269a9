"""The page in the browser. It works in the current folder, and holds no statistics: it calls the Python interface."""
