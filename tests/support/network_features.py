"""What the joint-distribution tests of networks watch."""

import numpy as np

REPLICATES = 1500


def features(draws):
    rows = {name: np.nan_to_num(x).reshape(REPLICATES, -1) for name, x in draws.items()}
    latent = next(rows[name] for name in ("Z", "Z_triangle__", "Y") if name in rows)
    free = {name: x for name, x in rows.items() if name not in ("X", "Y")}
    sizes = [x[:, -1] if "log" in name else np.log((x**2).sum(1)) for name, x in free.items()]
    sizes.append(np.log((latent**2).sum(1)))
    found = [*free.values(), *sizes, *(a - b for k, a in enumerate(sizes) for b in sizes[:k])]
    found += [latent.mean(1), latent[:, 1:] * latent[:, :-1], latent.mean(1) - rows["beta"][:, 0]]
    for name in free.keys() & {"ab", "a", "b", "UV", "U", "V"}:
        found.append(free[name][:, -2:, None] * latent[:, None, -6:])
    if "rho_interval__" in draws:
        matrix = np.nan_to_num(draws.get("Z", draws["Y"]))
        found.append(
            free["rho_interval__"][:, 0]
            * (matrix * matrix.swapaxes(-1, -2)).reshape(REPLICATES, -1).sum(1)
        )
    if "X" in draws:
        own = [np.nan_to_num(draws["X"] - [2, 4]), draws["ab"], draws["UV"]]
        found += [(a.swapaxes(1, 2) @ b) for k, a in enumerate(own) for b in own[:k]]
    return found
