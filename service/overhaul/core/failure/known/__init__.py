"""Families other than the virtual-age ones in which the history fixes the intensity."""
