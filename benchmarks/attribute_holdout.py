"""Attributes predicted with the network and without it, as in Table 3.1 of Fosdick (2013)."""

from studies.script import show

if __name__ == "__main__":
    show("attribute_holdout")
