"""What may be priced, and how a design's variables become the prices that travellers pay."""
