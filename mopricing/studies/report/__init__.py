"""The paper reproduced: its tables beside ours, its figures redrawn, and one page that holds them."""
