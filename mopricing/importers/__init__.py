"""Other programs' files, turned into a problem folder with an account of how."""
