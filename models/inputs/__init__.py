"""Checked, labelled inputs for the builders. Private: they change without notice."""
