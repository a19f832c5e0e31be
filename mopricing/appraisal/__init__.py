"""The cost-benefit appraisal of a design: its figures, its accounts, and who gains or loses."""
