"""Finding fronts and single designs."""
