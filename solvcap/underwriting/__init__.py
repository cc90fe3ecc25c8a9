"""The business of the coming year: lines, their claims and events, treaties, and reinsurers."""
