"""Commands that make parts of the manual."""
