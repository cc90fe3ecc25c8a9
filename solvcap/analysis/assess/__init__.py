"""The command `solvcap assess`, and what explains the capital of a balance sheet."""
