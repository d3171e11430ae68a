"""Held-out error on the 13 x 4 x 12 x 8 IL-2 array of TensorLy, beside masked least squares."""

from studies.script import show

if __name__ == "__main__":
    show("il2", restarts=5)
