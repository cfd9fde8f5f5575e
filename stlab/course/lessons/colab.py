"""Keeping downloads and runs on Google Drive, since Colab forgets its files when it disconnects."""

import os

from stlab.errors import InvalidInput

MOUNT_POINT = "/content/drive"


def keep_on_drive() -> None:
    """Mount the reader's Drive, and make its folder `stlab` the STLAB_HOME of this process."""
    try:
        from google.colab import drive
    except ImportError:
        raise InvalidInput(
            "keep_on_drive=True works on Google Colab only. Elsewhere, leave it False: "
            "downloads and runs are kept anyway, and the variable STLAB_HOME chooses their folder."
        ) from None
    drive.mount(MOUNT_POINT)
    os.environ["STLAB_HOME"] = f"{MOUNT_POINT}/MyDrive/stlab"
