"""Addresses, sizes and checksums of the raw files. Every address names a fixed revision."""

from stlab.datasets.real.download import GitFile, RawFile

_GITHUB = "https://raw.githubusercontent.com"
_HUB = "https://huggingface.co/datasets"
_ASTGNN = f"{_GITHUB}/guoshnBJTU/ASTGNN/9c2e19b98c4cedf1f35214d8789685b6381b3aad/data"
_DCRNN = f"{_GITHUB}/liyaguang/DCRNN/602afd9d767d3aa1c9b3eac51710d6aeee12c227/data/sensor_graph"
_STRBOOK = f"{_GITHUB}/andrewzm/STRbook/25d6ac6ffe7612a68b3c13ffa2106a3fccf804f6/data"
_TGCN = f"{_GITHUB}/lehaifeng/T-GCN/219a2346f5bf68d54d91a948e7a41a08f9edc46b/data"
_UAGCRN = f"{_GITHUB}/SuminHan/Traffic-UAGCRNTF/184b78a2ec62627755c0059bcd442ae690be25d1/dataset"


def _under(base: str, path: str, size: int, sha256: str) -> RawFile:
    """A file that lies at the address `base`, under the name that it has in `path`."""
    _, name = path.split("/")
    return RawFile(path, size, sha256, urls=(f"{base}/{name}",))


def _pems(name: str, size: int, sha256: str) -> RawFile:
    folder = name.split(".")[0]
    return _under(f"{_ASTGNN}/{folder}", f"{folder.lower()}/{name}", size, sha256)


def _sst(name: str, size: int, sha256: str) -> RawFile:
    return _under(_STRBOOK, f"pacific_sst/{name}", size, sha256)


def _prsa(station: str, size: int, sha256: str) -> RawFile:
    return _under(_PRSA, f"beijing_prsa/PRSA_Data_{station}_20130301-20170228.csv", size, sha256)


def _taxibj(name: str, blob: str) -> GitFile:
    return GitFile(f"taxibj/{name}", urls=(f"{_TAXIBJ}/{name}",), blob=blob)


PEMS03 = (
    _pems(
        "PEMS03.npz",
        15800415,
        "34859517425eded66a0014db63de54b95d0428c38890741a1710ed4d3b043de8",
    ),
    _pems("PEMS03.csv", 11994, "b978bc1fee8172ac0bb02e6478f0376b68d172ee88c0c3121c60241e42c89fc6"),
    _pems("PEMS03.txt", 2862, "553bd79618c1e7eb195b467b5a3114d44c5adb43f7ab8b19789fd9dfaa43c439"),
)
PEMS04 = (
    _pems(
        "PEMS04.npz",
        32956284,
        "95a3c9b720fffdb85f0330d09bfab41b0b3cad0ca86c0d7d5f3accacb4ac999a",
    ),
    _pems("PEMS04.csv", 4852, "68ffaa80447eb34428a9999dc28363c61406ec0fd714686d0582d2386ac6f5f7"),
)
PEMS07 = (
    _pems(
        "PEMS07.npz",
        43705518,
        "a07887e610aa986276209bc9384d14ed7858fdcad1ded67f53dca19eb828600b",
    ),
    _pems("PEMS07.csv", 15016, "f7d127ebf976f1e2d93dc7d7275cef6d8c4c1828c7c8bfbaf3ee1254491314f1"),
)
PEMS08 = (
    _under(
        f"{_GITHUB}/summerdenglei/GTC/80f96f06781749fee15d06074ed426945f76dfe3",
        "pems08/pems08_288_62_170.mat",
        3452779,
        "8c5b2eb90ddcbd3c3ae80dc066e3a949a79783b696e7d87b5af5032ce196b1c0",
    ),
    _pems("PEMS08.csv", 4032, "859d68e7583ed4e6016588eaaca494d3ece286dae361614c5c1833017f87eaa7"),
)
# The original release: five times the size, since it also holds occupancy and speed.
PEMS08_ORIGINAL = (
    _pems(
        "PEMS08.npz",
        18525419,
        "e1d03ce74e9fb79149e6e7c37c680214822c4a285baa2f42278cacabcd25c075",
    ),
    PEMS08[1],
)

_LA_LOCATIONS = _under(
    _DCRNN,
    "metr_la/graph_sensor_locations.csv",
    6341,
    "eb8ea96e07358b45d0e4ba3b89c2673fa20c54af50150249e627389e749ade6f",
)
LOS_LOOP = (
    _under(
        _TGCN,
        "metr_la/los_speed.csv",
        3402125,
        "7b732d86ae32b2930595becba28aff39dacbfb2197e250fc0332e1744ce2cbf4",
    ),
    _under(
        _TGCN,
        "metr_la/los_adj.csv",
        111686,
        "7a6eb41e10677992b5af50f5ab187c6c05c5c3a92cb973950cfddbf857361e76",
    ),
    _LA_LOCATIONS,
)
# No data set needs this file in order to load.
LA_FREEWAYS = RawFile(
    "metr_la/sensor_freeways.csv",
    15024,
    "2eb7707369461bfc40c146a0265db474bddd3278d2300fb787d4972b4d29bd3e",
    (f"{_UAGCRN}/corrected-metr-la-sensorid-osm-path-uv.csv",),
)
METR_LA = (
    RawFile(
        "metr_la/metr-la.h5",
        57038056,
        "64784b76d6fb8ec9bff4b6decafb354da2bb37840468fdccee5044e511277c05",
        (
            f"{_GITHUB}/deepkashiwa20/MegaCRN/5158190948de7e8628f84780a429eb9189f5908f/METRLA/metr-la.h5",
            f"{_GITHUB}/deepkashiwa20/DL-Traff-Graph/ccc038aeef05ffd43fab42e0752c8f94b90163a7/METRLA/metr-la.h5",
            f"{_HUB}/jimmygao3218/METRLA/resolve/ec9772c0e8dd48b3470a6381dff1888257a9ffe4/metr-la.h5",
        ),
    ),
    _under(
        _DCRNN,
        "metr_la/distances_la_2012.csv",
        6393348,
        "a576a2a3e28dbb959be6da22688e24dd1b246b81264595e129147c256cd53de5",
    ),
    _LA_LOCATIONS,
)
PEMS_BAY = (
    RawFile(
        "pems_bay/pems-bay.h5",
        135930936,
        "65d69fb0a2323dba9867179eb7af47c8b814186bc459ff0a4937d21614153c8f",
        (
            f"{_HUB}/jimmygao3218/PEMSBAY/resolve/c858397fb381d82c3d55ad0a81beb51a9bb9bdaa/PEMS-BAY.h5",
            "https://zenodo.org/records/4263971/files/pems-bay.h5",
        ),
    ),
    _under(
        _DCRNN,
        "pems_bay/distances_bay_2017.csv",
        175771,
        "e5feed06bfa1ba4c554a946d0e03d99f2018365eec5a8f28fd8504dea9d082b5",
    ),
    _under(
        _DCRNN,
        "pems_bay/graph_sensor_locations_bay.csv",
        9750,
        "276ee01059610774d4e59572507f7e32eaac21f1f5882fcd9e3d7d426a4b7a6c",
    ),
)

GOOGLE_FLU = (
    _under(
        f"{_GITHUB}/SamTabbutt/FluData/e9528dc3409fb4ea6b91d6efe9f3796840663a23/raw_data",
        "google_flu/World.csv",
        72511,
        "646c9783634a363be587bf3bdefaee49d1f15f671f8fa6e516959036948a94f9",
    ),
    _under(
        f"{_GITHUB}/geodatasource/country-borders/bb775affa1db5ace2871c6d3ff6042cc3e8b3671",
        "country_borders/GEODATASOURCE-COUNTRY-BORDERS.CSV",
        25555,
        "e68ac7739c7c31e1c72a1f596ceec2d3b0c11e58ee4649a6c8dad4094240f15f",
    ),
)
PACIFIC_SST = (
    _sst(
        "SSTdata.rda",
        4054509,
        "8002397702569d46a0a8e92931da7ddd192c56f4b9126cf3b7d389d3a55eeb64",
    ),
    _sst("SSTlonlat.rda", 729, "ed58671301c429aada83dd908fbe40df2033481f831b8011cc32f43a7a927860"),
    _sst(
        "SSTlandmask.rda",
        347,
        "725aedabf42e64f5bff1e335ae0f2523e45c644ffe5e97ef2c9fb3fa06ea4746",
    ),
)
IRISH_WIND = (
    _under(
        f"{_GITHUB}/r-spatial/gstat/2a578765502dd29520dcc3b40af42c953237faa3/data",
        "irish_wind/wind.rda",
        98280,
        "5bda6f100ea3b8228bea6cb30adb1376eedb0a94bbe4bfe693b478ca0322eabb",
    ),
)

_PRSA = (
    f"{_GITHUB}/Peiris94-dev/Beijing-Multi-Site-Air-Quality-Analysis"
    "/0aa46c055fcca7da49ebac9329435ffe674b74c3"
)
BEIJING_PRSA = (
    _prsa(
        "Aotizhongxin",
        2835916,
        "a94fbcfc71708b6ffdc033360163d91efb7f675e496f6b5860929aa96b96351b",
    ),
    _prsa(
        "Changping",
        2722295,
        "a2e21402a6d95fb7043f87959e6e3dcbecb957aac356a6f8028a85b047c772e7",
    ),
    _prsa("Dingling", 2675856, "3d8dff81f18a80d9f455876a785642bffe1e9b9924ec1e6b7ce8cca790432eeb"),
    _prsa("Dongsi", 2636684, "9c0020214425e5ee2a64d42f97a1f632e1d8f6b53ad50edd85a686cc7999f27e"),
    _prsa("Guanyuan", 2695860, "59390fee3b032597b387491f5230e7edb90a8558e30217ebd6d9befbe669fbf9"),
    _prsa("Gucheng", 2654625, "10ae48801ea55869fee56a48b885fb1127859c130551888d71673f34216ba951"),
    _prsa("Huairou", 2641027, "812dcbe848b3ba2c2d25731064797bff803c46eb0c602156a1fa044df136dc26"),
    _prsa(
        "Nongzhanguan",
        2839705,
        "572cf87b65ef543cd55d3a711b28474def224a46b0ec3fc8add8aaf13b67a487",
    ),
    _prsa("Shunyi", 2620654, "520b59e4ead3b0cfe7f1ed673e30275de8441e999db6f413d5172d2277b8c15a"),
    _prsa("Tiantan", 2655061, "0743e34799cf1ee36195b73321b91baa5625276532e7263c588f68cdef3b4daa"),
    _prsa("Wanliu", 2659544, "0b1a6d754a07f0def2f55434ddfa3870dcd0063b7f766a6f66b6c11bb05a377a"),
    _prsa(
        "Wanshouxigong",
        2871076,
        "ab1d6a356d6997a45f6d657ad47de1e05a4a08d4a7015b38a329a90665ab74d0",
    ),
)
_AQI36 = f"{_GITHUB}/LMZZML/PriSTI/8ba37cc1a84cf706e767ae071101b3f02c921c9a/data/pm25/SampleData"
BEIJING_AQI36 = (
    _under(
        _AQI36,
        "beijing_aqi36/pm25_ground.txt",
        1098878,
        "8f77b738ae4c50621705a308e606e6229564ad7ad20358986bd6031355f0ab5f",
    ),
    _under(
        _AQI36,
        "beijing_aqi36/pm25_latlng.txt",
        958,
        "a7423dafe4ecdec5ba04b4b6b047a53df1b9c04aed0a2957f1c698761715d7c1",
    ),
)
BIKENYC = (
    _under(
        f"{_GITHUB}/fanyubupt/TrafficData/641f48762f04218bc8b998c43148e9f9e71e23ea",
        "bikenyc_stresnet/BikeNYC.zip",
        903479,
        "384baa974caf823554f660a13e0e185a5d35f041112e8bb5abfab8a068750f13",
    ),
    _under(
        f"{_GITHUB}/liulingbo918/ATFM/3f84e870bb6f183a0706a06623a20407cfa06a13/data/TaxiNYC",
        "nyc_weather_2014/Meteorology.h5",
        3541376,
        "45e3698882f9d89d9bfe99f235d4526841c3921fbd4958ab9641c771c9b0fa5c",
    ),
    _under(
        f"{_GITHUB}/UNIMIBInside/Smart-Mobility-Prediction/9c40c178ecbb7718d66eed35752ffc2d6bab6f48/data/BikeNYC",
        "bikenyc_stresnet/NY_Holiday.txt",
        116,
        "192e1851d77d8ee43a9dc808b65089691fb32a9cb524e0629a42ae5ae6f9bd1c",
    ),
)
_TAXIBJ = f"{_GITHUB}/761049669/ST-D3DDARN/e74c3d12f909b3b2e12d372fdc8b1b5e7dcb5d12"
TAXIBJ = (
    _under(
        _TAXIBJ,
        "taxibj_aux/BJ_Holiday.txt",
        1058,
        "8802a253b5215803ad109f4cf27ddcb2518d045997b71836e5c3256ad387396a",
    ),
    _taxibj("BJ_Meteorology.h5", "0e360f0dc07ef50429ea281f1c97868131e6b91a"),
    _taxibj("BJ13_M32x32_T30_InOut.zip", "1343732c956a52cf83349ee4d0106ea45c4829d5"),
    _taxibj("BJ14_M32x32_T30_InOut.zip", "b2312586e2c623567f3570c69082a4581d986c3c"),
    _taxibj("BJ15_M32x32_T30_InOut.zip", "a3ed747a2d71906275de74599c1f1fa2f87970a5"),
    _taxibj("BJ16_M32x32_T30_InOut.zip", "c38c302040a57f45c09ecb84153810f91291cf87"),
)
_TRIPS = f"{_GITHUB}/Chungg25/GNN4TD/0663ddf8dfd9901b93a8dd7257159913df6b645b/PD_OPEN"
_WEIGHTS = f"{_GITHUB}/zhangdongran/MVFN/b6332b9a9d1043599eac3d78fe34b38a17211235/data"
NYC_BIKE = (
    _under(
        _TRIPS,
        "nyc_bike/bike_raw.npz",
        1339416,
        "e9b6824d64d3f6cc12c53c36592141edca0afcc2bfad7c3c7016a87b2066ce34",
    ),
    _under(
        _WEIGHTS,
        "nyc_bike/dis_bb.csv",
        1562500,
        "23425e02e586e187db2fdd3b079696b1e0d64b3b7cf9bd93f8b6152c7cff6c15",
    ),
)
NYC_TAXI = (
    _under(
        _TRIPS,
        "nyc_taxi/taxi_raw.npz",
        2869410,
        "18738ca4db1d60b100d7bddc493874726e87ab0fd1a64dc623247d75c4e48d48",
    ),
    _under(
        _WEIGHTS,
        "nyc_taxi/dis_tt.csv",
        1768900,
        "05f431e480dd3d54c917dee4b2c673c69499d522b6e28930df1d879e3467cef4",
    ),
)
BEIJING_TAXI = (
    GitFile(
        "beijing_taxi/data.zip",
        urls=(
            f"{_GITHUB}/panzheyi/ST-MetaNet/b0c2cab1890241a8c4b8d6e4101ca951c748fa9b/flow-prediction/data.zip",
        ),
        blob="df5dac6b12046aa63b980a2eab4aa916720e2494",
    ),
)
