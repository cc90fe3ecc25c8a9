"""The command `solvcap init --returns`, which drafts a portfolio from an insurer's QRTs."""
