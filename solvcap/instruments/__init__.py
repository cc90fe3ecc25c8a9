"""What a unit of each type of asset or liability is worth in any state of the market, and how it ages."""
