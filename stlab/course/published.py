"""Figures that others have published. None of them was measured by us, and no target reads them."""

import pandas as pd

__all__ = ["HIMNET_ABLATIONS", "HIMNET_MAE", "PEMS08"]

# All from the KDD 2024 slides of HimNet (Dong et al.). Test windows, zeros left out, all 12 steps pooled.
PEMS08 = pd.DataFrame(
    {
        "historical inertia": (34.66, 50.45, 21.63),
        "GRU": (19.36, 31.20, 12.43),
        "DCRNN": (15.22, 24.17, 10.21),
        "Graph WaveNet": (14.40, 23.39, 9.21),
        "STID": (14.21, 23.28, 9.27),
        "PDFormer": (13.58, 23.41, 9.05),
        "HimNet": (13.57, 23.22, 8.98),
    },
    index=["MAE", "RMSE", "MAPE %"],
).T

HIMNET_MAE = {"metr_la": 2.92, "pems_bay": 1.51, "pems04": 18.14, "pems07": 19.21, "pems08": 13.57}

# MAE with one part taken away.
HIMNET_ABLATIONS = pd.DataFrame(
    {
        "nothing": tuple(HIMNET_MAE.values()),
        "temporal-embedding": (2.94, 1.53, 18.35, 22.00, 14.14),
        "spatial-embedding": (3.49, 1.74, 21.30, 19.26, 14.79),
        "mixed-embedding": (3.07, 1.55, 18.55, 19.77, 13.61),
        "temporal-pool": (2.94, 1.54, 18.65, 19.58, 14.44),
        "spatial-pool": (3.53, 1.75, 21.41, 22.26, 14.07),
        "mixed-pool": (3.01, 1.57, 18.65, 19.86, 13.72),
    },
    index=list(HIMNET_MAE),
).T
