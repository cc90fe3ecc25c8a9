"""Catastrophe risk. Every charge is a loss after recoveries and reinstatement premiums."""
