"""An insurer's balance sheet as a black box."""
