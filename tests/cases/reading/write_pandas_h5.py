"""Writes pandas.h5, to be gzipped: one made-up table in each of pandas' forms. Needs PyTables."""

from pathlib import Path

import numpy as np
import pandas as pd

times = pd.date_range("2020-01-01", periods=6, freq="h")
wide = pd.DataFrame(np.arange(18.0).reshape(6, 3), times, ["10", "Süd", "c"]).astype({"Süd": int})
long = wide.rename_axis("time").melt(var_name="site", ignore_index=False)
indexed = long.set_index("site", append=True)
berlin = wide.tz_localize("Europe/Berlin")

fixed = {
    "wide": wide,
    "berlin": berlin,
    "utc": wide.tz_localize("UTC"),
    "numbered": wide.set_axis([7, 8, 9], axis=1),
    "time_column": wide.rename_axis("time").reset_index(),
    "indexed": indexed,
    "channels": pd.concat({"flow": wide}, axis=1).swaplevel(axis=1),
    "across": wide.T,
    "series": wide["c"],
    "text": long,
    "periods": wide.to_period("h"),
}
tables = {
    "wide": wide,
    "berlin": berlin,
    "text": long,
    "indexed": indexed,
    "categories": long.astype({"site": "category"}),
}
with pd.HDFStore(Path(__file__).with_name("pandas.h5"), "w") as store:
    for key, frame in fixed.items():
        store.put(f"fixed/{key}", frame, track_times=False)
    for key, frame in tables.items():
        store.put(f"table/{key}", frame, format="table", index=False, track_times=False)
    store.put("table/blosc", pd.concat([wide] * 50), format="table", index=False, complib="blosc", complevel=5)
