"""Figures that others have published. None of them was measured by us, and no target reads them."""

import pandas as pd

__all__ = ["HIMNET_ABLATIONS", "HIMNET_MAE", "PEMS08", "STNN_HEAT", "STNN_RMSE"]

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

# Table II of Ziat et al., ICDM 2017: five steps ahead, each series scaled to [0, 1]. Their wind is not our wind.
STNN_RMSE = pd.DataFrame(
    {
        "google_flu": (0.175, 0.101, 0.095, 0.082, 0.074, 0.066, 0.061, 0.073),
        "pacific_sst": (0.258, 0.150, 0.132, 0.141, 0.104, 0.095, 0.080, 0.109),
        "us_wind_speed": (0.191, 0.082, 0.071, 0.064, 0.059, 0.047, 0.047, 0.059),
    },
    index=["mean", "autoregression", "MLP", "RNN", "GRU", "STNN", "STNN-R", "STNN-D"],
)

# MAE over 100 steps, as stored in the notebook of the authors' repository. The test error steered those runs.
STNN_HEAT = {"STNN": 0.0060, "STNN-R": 0.0053, "STNN-D": 0.0120}
